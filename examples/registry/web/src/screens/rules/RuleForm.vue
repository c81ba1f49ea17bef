<script setup lang="ts">
import { computed } from 'vue';
import { PERMISSIONS } from '../../../../shared/permissions.js';
import { ALLOWANCES, METHODS, type Rule, type RuleInput } from '../../../../shared/rules.js';
import CheckList from '../../forms/inputs/CheckList.vue';
import FormDialog from '../../forms/FormDialog.vue';
import SelectField from '../../forms/inputs/SelectField.vue';
import TextField from '../../forms/inputs/TextField.vue';
import { useDraft } from '../../forms/drafts.js';
import { type Choice, choicesOf } from '../../forms/fields.js';
import { t } from '../../language.js';
import { save } from '../../saving.js';
import { api } from '../../session.js';

const { rule, roleChoices } = defineProps<{ rule?: Rule; roleChoices: Choice<string>[] }>();

const { form, base, seen } = useDraft({
  key: `rule ${rule?.id}`,
  row: rule,
  valuesOf(row): RuleInput {
    const {
      position = 100,
      method = null,
      path = '/api/',
      allow = 'roles',
      names = [],
    } = row ?? {};
    return { position, method, path, allow, names };
  },
  reload: async ({ id }) => (await api.get<Rule[]>('/rules')).find((it) => it.id === id),
});

const nameChoices = computed(() => {
  if (form.allow === 'permissions') return choicesOf(PERMISSIONS, t.value.permissions);
  // A role that was deleted since must show, or it could never be taken off the rule.
  const stored = base.value?.allow === 'roles' ? base.value.names : [];
  const unlisted = stored.filter((name) => !roleChoices.some(({ value }) => value === name));
  return [...roleChoices, ...choicesOf(unlisted)];
});

function submit(): Promise<void> {
  if (!rule) return save('POST', '/rules', { ...form });
  return save('PUT', `/rules/${rule.id}`, { ...form, seen: seen() });
}
</script>

<template>
  <FormDialog :title="rule ? t.rules.edit : t.rules.add" :submit>
    <TextField
      v-model="form.path"
      :label="t.rules.path"
      name="path"
      :longest="200"
      :hint="t.rules.pathRule"
    />
    <div class="columns">
      <SelectField
        v-model="form.method"
        :label="t.rules.method"
        name="method"
        :choices="[{ value: null, label: t.rules.anyMethod }, ...choicesOf(METHODS)]"
      />
      <TextField
        v-model="form.position"
        :label="t.position"
        name="position"
        type="number"
        min="0"
        max="9999"
      />
    </div>
    <SelectField
      v-model="form.allow"
      :label="t.rules.allow"
      name="allow"
      :choices="choicesOf(ALLOWANCES, t.rules.allowances)"
      @update:model-value="form.names = []"
    />
    <CheckList
      v-if="form.allow === 'roles' || form.allow === 'permissions'"
      v-model="form.names"
      :label="t.rules.names"
      name="names"
      :choices="nameChoices"
    />
  </FormDialog>
</template>

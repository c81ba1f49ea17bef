<script setup lang="ts">
import { PERMISSIONS } from '../../../../shared/permissions.js';
import type { Role } from '../../../../shared/roles.js';
import CheckList from '../../forms/inputs/CheckList.vue';
import FormDialog from '../../forms/FormDialog.vue';
import TextField from '../../forms/inputs/TextField.vue';
import { useDraft } from '../../forms/drafts.js';
import { type Choice, choicesOf } from '../../forms/fields.js';
import { t } from '../../language.js';
import { save } from '../../saving.js';
import { api } from '../../session.js';
import { warningsOf } from './use-roles.js';

const { role } = defineProps<{ role?: Role; roleChoices: Choice<string>[] }>();

const { form, seen } = useDraft({
  key: `role ${role?.name}`,
  row: role,
  valuesOf: (row): Role => ({
    name: '',
    titleEn: '',
    titleZh: '',
    permissions: [],
    excludes: [],
    ...row,
  }),
  reload: async ({ name }) => (await api.get<Role[]>('/roles')).find((it) => it.name === name),
});

function submit(): Promise<void> {
  const { name, ...change } = form;
  if (!role) return save('POST', '/roles', { ...form });
  return save('PUT', `/roles/${name}`, { ...change, seen: seen() });
}
</script>

<template>
  <FormDialog :title="role ? t.roles.edit : t.roles.add" :submit>
    <TextField
      v-model="form.name"
      :label="t.roles.name"
      name="name"
      :hint="t.nameRule"
      :disabled="Boolean(role)"
    />
    <div class="columns">
      <TextField v-model="form.titleEn" :label="t.titleEn" name="titleEn" :longest="50" />
      <TextField v-model="form.titleZh" :label="t.titleZh" name="titleZh" :longest="50" />
    </div>
    <CheckList
      v-model="form.permissions"
      :label="t.roles.permissions"
      name="permissions"
      :choices="choicesOf(PERMISSIONS, t.permissions)"
    />
    <p v-for="warning in warningsOf(form)" :key="warning" class="note caution" role="status">
      {{ warning }}
    </p>
    <CheckList
      v-model="form.excludes"
      :label="t.roles.excludes"
      name="excludes"
      :choices="roleChoices.filter(({ value }) => value !== role?.name)"
    />
  </FormDialog>
</template>

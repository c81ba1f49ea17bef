<script setup lang="ts">
import { computed } from 'vue';
import { type Menu, MENU_TYPES, type MenuInput, SCREENS } from '../../../../shared/menus.js';
import { PERMISSIONS } from '../../../../shared/permissions.js';
import FormDialog from '../../forms/FormDialog.vue';
import SelectField from '../../forms/inputs/SelectField.vue';
import TextField from '../../forms/inputs/TextField.vue';
import { useDraft } from '../../forms/drafts.js';
import { choicesOf } from '../../forms/fields.js';
import { t, titleOf } from '../../language.js';
import { save } from '../../saving.js';
import { api } from '../../session.js';

const { menu, all } = defineProps<{ menu?: Menu; all: Menu[] }>();

const { form, seen } = useDraft({
  key: `menu ${menu?.id}`,
  row: menu,
  valuesOf: (row): MenuInput => ({
    type: 'menu',
    parentId: null,
    titleEn: '',
    titleZh: '',
    screen: SCREENS[0],
    permission: null,
    position: 100,
    enabled: true,
    ...row,
  }),
  reload: async ({ id }) => (await api.get<Menu[]>('/menus')).find((it) => it.id === id),
});
const none = computed(() => ({ value: null, label: t.value.none }));
const parents = computed(() => {
  const parentType = { directory: undefined, menu: 'directory', button: 'menu' }[form.type];
  return all
    .filter(({ type }) => type === parentType)
    .map((it) => ({ value: it.id, label: titleOf(it) }));
});

function fitTo(type: Menu['type']): void {
  Object.assign(form, { parentId: null, screen: type === 'menu' ? SCREENS[0] : null });
}

function submit(): Promise<void> {
  if (!menu) return save('POST', '/menus', { ...form });
  return save('PUT', `/menus/${menu.id}`, { ...form, seen: seen() });
}
</script>

<template>
  <FormDialog :title="menu ? t.menus.edit : t.menus.add" :submit>
    <div class="columns">
      <TextField v-model="form.titleEn" :label="t.titleEn" name="titleEn" :longest="50" />
      <TextField v-model="form.titleZh" :label="t.titleZh" name="titleZh" :longest="50" />
      <SelectField
        v-model="form.type"
        :label="t.menus.type"
        name="type"
        :choices="choicesOf(MENU_TYPES, t.menus.types)"
        @update:model-value="fitTo"
      />
      <SelectField
        v-model="form.parentId"
        :label="t.menus.parent"
        name="parentId"
        :choices="[none, ...parents]"
      />
      <SelectField
        v-model="form.permission"
        :label="t.menus.permission"
        name="permission"
        :choices="[none, ...choicesOf(PERMISSIONS, t.permissions)]"
      />
      <TextField
        v-model="form.position"
        :label="t.position"
        name="position"
        type="number"
        min="0"
        max="9999"
      />
      <SelectField
        v-if="form.type === 'menu'"
        v-model="form.screen"
        :label="t.menus.screen"
        name="screen"
        :choices="choicesOf(SCREENS, t.menus.screens)"
      />
    </div>
    <div class="checks">
      <label><input v-model="form.enabled" type="checkbox" /> {{ t.enabled }}</label>
    </div>
  </FormDialog>
</template>

<script setup lang="ts">
import type { Menu } from '../../../../shared/menus.js';
import ConfirmButton from '../../components/ConfirmButton.vue';
import DataTable from '../../components/DataTable.vue';
import { permissionTitle, t, titleOf } from '../../language.js';
import { useEditing, useLoading } from '../../loading.js';
import { save } from '../../saving.js';
import { api, can, refreshMe } from '../../session.js';
import MenuForm from './MenuForm.vue';

defineProps<{ title: string }>();

function inTreeOrder(
  all: Menu[],
  parentId: string | null = null,
  depth = 0,
): { menu: Menu; depth: number }[] {
  return all
    .filter((menu) => menu.parentId === parentId)
    .flatMap((menu) => [{ menu, depth }, ...inTreeOrder(all, menu.id, depth + 1)]);
}

const entries = useLoading(async () => {
  // The page's own menu follows each change.
  await refreshMe();
  return inTreeOrder(await api.get<Menu[]>('/menus'));
});
const { editing, closeForm } = useEditing<Menu>('menus', entries);
</script>

<template>
  <div class="bar">
    <h1>{{ title }}</h1>
    <button v-if="can('menu:manage')" class="primary" @click="editing = {}">
      {{ t.menus.add }}
    </button>
  </div>
  <DataTable
    v-slot="{ row: { menu, depth } }"
    :source="entries"
    :columns="[
      t.menus.title,
      t.menus.type,
      t.menus.screen,
      t.menus.permission,
      t.position,
      t.status,
      can('menu:manage') && t.actions,
    ]"
  >
    <td>
      <span :style="{ marginLeft: `${depth * 20}px` }">{{ titleOf(menu) }}</span>
    </td>
    <td>{{ t.menus.types[menu.type] }}</td>
    <td>{{ menu.screen && t.menus.screens[menu.screen] }}</td>
    <td>{{ menu.permission && permissionTitle(menu.permission) }}</td>
    <td>{{ menu.position }}</td>
    <td :class="{ warning: !menu.enabled }">{{ menu.enabled ? t.enabled : t.disabled }}</td>
    <td v-if="can('menu:manage')" class="actions">
      <button class="link" @click="editing = { row: menu }">{{ t.edit }}</button>
      <ConfirmButton
        :label="t.delete"
        :question="t.confirmDelete(titleOf(menu))"
        :action="() => save('DELETE', `/menus/${menu.id}`)"
        @close="entries.reload"
      />
    </td>
  </DataTable>
  <MenuForm
    v-if="editing"
    :menu="editing.row"
    :all="entries.data?.map(({ menu }) => menu) ?? []"
    @close="closeForm"
  />
</template>

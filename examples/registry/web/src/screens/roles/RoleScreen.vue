<script setup lang="ts">
import { ADMIN_ROLE } from '../../../../shared/permissions.js';
import type { Role } from '../../../../shared/roles.js';
import ConfirmButton from '../../components/ConfirmButton.vue';
import DataTable from '../../components/DataTable.vue';
import TagList from '../../components/TagList.vue';
import { permissionTitle, t, titleOf } from '../../language.js';
import { useEditing } from '../../loading.js';
import { save } from '../../saving.js';
import { can } from '../../session.js';
import RoleForm from './RoleForm.vue';
import { useRoles, warningsOf } from './use-roles.js';

defineProps<{ title: string }>();

const { roles, roleChoices, roleTitle } = useRoles();
const { editing, closeForm } = useEditing<Role>('roles', roles);
</script>

<template>
  <div class="bar">
    <h1>{{ title }}</h1>
    <button v-if="can('role:manage')" class="primary" @click="editing = {}">
      {{ t.roles.add }}
    </button>
  </div>
  <DataTable
    v-slot="{ row }"
    :source="roles"
    :columns="[
      t.roles.title,
      t.roles.name,
      t.roles.permissions,
      t.roles.excludes,
      can('role:manage') && t.actions,
    ]"
  >
    <td>{{ titleOf(row) }}</td>
    <td class="code">{{ row.name }}</td>
    <td>
      <TagList
        :tags="row.name === ADMIN_ROLE ? [t.roles.all] : row.permissions.map(permissionTitle)"
      />
      <div v-for="warning in warningsOf(row)" :key="warning" class="warning">{{ warning }}</div>
    </td>
    <td><TagList :tags="row.excludes.map(roleTitle)" /></td>
    <td v-if="can('role:manage')" class="actions">
      <small v-if="row.name === ADMIN_ROLE">{{ t.roles.builtIn }}</small>
      <template v-else>
        <button class="link" @click="editing = { row }">{{ t.edit }}</button>
        <ConfirmButton
          :label="t.delete"
          :question="t.confirmDelete(titleOf(row))"
          :action="() => save('DELETE', `/roles/${row.name}`)"
          @close="roles.reload"
        />
      </template>
    </td>
  </DataTable>
  <RoleForm v-if="editing" :role="editing.row" :role-choices @close="closeForm" />
</template>

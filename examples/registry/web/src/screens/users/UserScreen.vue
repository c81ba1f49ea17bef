<script setup lang="ts">
import { reactive, shallowRef } from 'vue';
import { type Page, PageQuery } from '../../../../shared/paging.js';
import type { User } from '../../../../shared/users.js';
import ConfirmButton from '../../components/ConfirmButton.vue';
import DataTable from '../../components/DataTable.vue';
import ErrorNote from '../../components/ErrorNote.vue';
import PageButtons from '../../components/PageButtons.vue';
import TagList from '../../components/TagList.vue';
import { t, timeText } from '../../language.js';
import { useEditing, useLoading } from '../../loading.js';
import { save } from '../../saving.js';
import { api, can } from '../../session.js';
import { useRoles } from '../roles/use-roles.js';
import PasswordForm from './PasswordForm.vue';
import UserForm from './UserForm.vue';

defineProps<{ title: string }>();

const { roles, roleChoices, roleTitle } = useRoles();
const query = reactive(new PageQuery());
const users = useLoading(
  () => api.get<Page<User>>('/users', { query: { ...query } }),
  () => query,
);
const { editing, closeForm } = useEditing<User>('users', users);
const resetting = shallowRef<User>();

function statusSwitch({ id, username, status }: User) {
  const { enable, disable, confirmEnable, confirmDisable } = t.value.users;
  const isActive = status === 'active';
  return {
    label: isActive ? disable : enable,
    harmless: !isActive,
    question: (isActive ? confirmDisable : confirmEnable)(username),
    action: () => save('PUT', `/users/${id}/status`, { status: isActive ? 'disabled' : 'active' }),
  };
}
</script>

<template>
  <div class="bar">
    <h1>{{ title }}</h1>
    <button v-if="can('user:manage')" class="primary" @click="editing = {}">
      {{ t.users.add }}
    </button>
  </div>
  <ErrorNote v-if="!users.error" :error="roles.error" :retry="roles.reload" />
  <DataTable
    v-slot="{ row }"
    :source="users"
    :columns="[
      t.login.username,
      t.users.roles,
      t.status,
      t.authenticator.title,
      t.users.createdAt,
      can('user:manage') && t.actions,
    ]"
  >
    <td>{{ row.username }}</td>
    <td><TagList :tags="row.roles.map(roleTitle)" /></td>
    <td class="short" :class="{ warning: row.status !== 'active' }">
      {{ row.status === 'active' ? t.enabled : t.disabled }}
      <div v-if="row.lockedUntil" class="warning">
        {{ t.users.lockedUntil(new Date(row.lockedUntil).toTimeString().slice(0, 5)) }}
      </div>
    </td>
    <td>{{ row.hasAuthenticator ? t.authenticator.on : t.authenticator.off }}</td>
    <td>{{ timeText(row.createdAt) }}</td>
    <td v-if="can('user:manage')" class="actions">
      <button class="link" @click="editing = { row }">{{ t.users.assign }}</button>
      <button class="link" @click="resetting = row">{{ t.password.reset }}</button>
      <ConfirmButton
        v-if="row.lockedUntil"
        :label="t.users.unlock"
        :question="t.users.confirmUnlock(row.username)"
        :action="() => save('DELETE', `/users/${row.id}/lock`)"
        harmless
        @close="users.reload"
      />
      <ConfirmButton
        v-if="row.hasAuthenticator"
        :label="t.authenticator.reset"
        :question="t.authenticator.confirmReset(row.username)"
        :action="() => save('DELETE', `/users/${row.id}/authenticator`)"
        @close="users.reload"
      />
      <ConfirmButton v-bind="statusSwitch(row)" @close="users.reload" />
      <ConfirmButton
        :label="t.delete"
        :question="t.confirmDelete(row.username)"
        :action="() => save('DELETE', `/users/${row.id}`)"
        @close="users.reload"
      />
    </td>
  </DataTable>
  <PageButtons v-model="query.page" :size="query.size" :total="users.data?.total" />
  <UserForm v-if="editing" :user="editing.row" :role-choices @close="closeForm" />
  <PasswordForm v-if="resetting" :user="resetting" @close="resetting = undefined" />
</template>

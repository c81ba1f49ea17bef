<script setup lang="ts">
import { watch } from 'vue';
import type { Rule } from '../../../../shared/rules.js';
import ConfirmButton from '../../components/ConfirmButton.vue';
import DataTable from '../../components/DataTable.vue';
import TagList from '../../components/TagList.vue';
import { permissionTitle, t } from '../../language.js';
import { useEditing, useLoading } from '../../loading.js';
import { announce } from '../../notice.js';
import { save } from '../../saving.js';
import { api, can } from '../../session.js';
import { useRoles } from '../roles/use-roles.js';
import RuleForm from './RuleForm.vue';

defineProps<{ title: string }>();

// A rule may have closed the list of roles. This screen then shows their names, and still works.
const { roles, roleChoices, roleTitle } = useRoles();
const rules = useLoading(() => api.get<Rule[]>('/rules'));
// A change of the rules may have opened it again.
watch(
  () => rules.data,
  () => roles.error && roles.reload(),
);
// A save can also put another rule out of work.
watch(
  () => rules.data,
  (now, before) => {
    const had = (id: string) => before?.find((rule) => rule.id === id)?.problem;
    const rule = before && now?.find(({ id, problem }) => problem && problem !== had(id));
    if (rule) announce(`${rule.path}: ${t.value.rules.problems[rule.problem!]}`, true);
  },
);
const { editing, closeForm } = useEditing<Rule>('rules', rules);
</script>

<template>
  <div class="bar">
    <h1>{{ title }}</h1>
    <button v-if="can('rule:manage')" class="primary" @click="editing = {}">
      {{ t.rules.add }}
    </button>
  </div>
  <p class="note">{{ t.rules.about }}</p>
  <DataTable
    v-slot="{ row }"
    :source="rules"
    :columns="[
      t.position,
      t.rules.method,
      t.rules.path,
      t.rules.allow,
      t.rules.names,
      can('rule:manage') && t.actions,
    ]"
  >
    <td>{{ row.position }}</td>
    <td>{{ row.method ?? t.rules.anyMethod }}</td>
    <td>
      <code>{{ row.path }}</code>
      <div v-if="row.problem" class="warning">{{ t.rules.problems[row.problem] }}</div>
    </td>
    <td>{{ t.rules.allowances[row.allow] }}</td>
    <td><TagList :tags="row.names.map(row.allow === 'roles' ? roleTitle : permissionTitle)" /></td>
    <td v-if="can('rule:manage')" class="actions">
      <button class="link" @click="editing = { row }">{{ t.edit }}</button>
      <ConfirmButton
        :label="t.delete"
        :question="t.confirmDelete(row.path)"
        :action="() => save('DELETE', `/rules/${row.id}`)"
        @close="rules.reload"
      />
    </td>
  </DataTable>
  <RuleForm v-if="editing" :rule="editing.row" :role-choices @close="closeForm" />
</template>

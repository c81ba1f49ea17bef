<script setup lang="ts">
import type { SessionInfo } from 'koa-field-crypt';
import { reactive } from 'vue';
import { type Page, PageQuery } from '../../../shared/paging.js';
import ConfirmButton from '../components/ConfirmButton.vue';
import DataTable from '../components/DataTable.vue';
import PageButtons from '../components/PageButtons.vue';
import { t, timeText } from '../language.js';
import { useLoading } from '../loading.js';
import { save } from '../saving.js';
import { api, can, me } from '../session.js';

defineProps<{ title: string }>();

const query = reactive(new PageQuery());
const sessions = useLoading(
  () => api.get<Page<SessionInfo>>('/online', { query: { ...query } }),
  () => query,
);
</script>

<template>
  <div class="bar">
    <h1>{{ title }}</h1>
    <button @click="sessions.reload()">{{ t.refresh }}</button>
  </div>
  <DataTable
    v-slot="{ row }"
    :source="sessions"
    :columns="[
      t.login.username,
      t.ip,
      t.online.browser,
      t.online.since,
      t.online.lastSeen,
      can('online:kick') && t.actions,
    ]"
  >
    <td class="short">
      {{ row.username }} <span v-if="row.id === me?.sessionId" class="tag">{{ t.online.you }}</span>
    </td>
    <td class="code">{{ row.ip }}</td>
    <td>
      <small>{{ row.agent }}</small>
    </td>
    <td class="short">{{ timeText(row.createdAt) }}</td>
    <td class="short">{{ timeText(row.lastSeenAt) }}</td>
    <td v-if="can('online:kick')" class="actions">
      <ConfirmButton
        :label="t.online.kick"
        :question="t.online.confirmKick(row.username)"
        :action="() => save('DELETE', `/online/${row.id}`)"
        @close="sessions.reload"
      />
    </td>
  </DataTable>
  <PageButtons v-model="query.page" :size="query.size" :total="sessions.data?.total" />
</template>

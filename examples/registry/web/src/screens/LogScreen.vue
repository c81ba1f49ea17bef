<script setup lang="ts">
import type { AuditReport } from 'koa-field-crypt';
import { reactive, shallowRef, watch } from 'vue';
import { LOG_KINDS, LogEntry } from '../../../shared/log.js';
import { type Page, page, PageQuery } from '../../../shared/paging.js';
import ChangeList from '../components/ChangeList.vue';
import DataTable from '../components/DataTable.vue';
import ErrorNote from '../components/ErrorNote.vue';
import PageButtons from '../components/PageButtons.vue';
import { changesBetween, type Facts } from '../forms/merge.js';
import { storedLine } from '../forms/typed-text.js';
import { codeText, memberTitle, t, timeText, valueTitle, wordFor } from '../language.js';
import { type Loading, useLoading } from '../loading.js';
import { api } from '../session.js';

defineProps<{ title: string }>();

const paging = reactive(new PageQuery());
const filter = reactive({ kind: '', user: '', from: '', to: '' });
watch(filter, () => (paging.page = 1));

/** The start of a day, by this browser's time zone. */
function startOf(day: string, daysLater = 0): string | undefined {
  const time = new Date(`${day}T00:00`);
  time.setDate(time.getDate() + daysLater);
  return time.toJSON() ?? undefined;
}

const log = useLoading(
  () => {
    const [kind, user] = [filter.kind || undefined, storedLine(filter.user) || undefined];
    const query = {
      ...paging,
      kind,
      user,
      from: startOf(filter.from),
      before: startOf(filter.to, 1),
    };
    return api.get<Page<LogEntry>>('/log', { query, decrypt: page(LogEntry) });
  },
  () => [paging, filter],
);

const verification = shallowRef<Loading<AuditReport>>();
function verify(): void {
  verification.value = useLoading(() => api.get('/log/verification', { timeout: 600_000 }));
}

function reasonText(code: string): string {
  const { log, residents } = t.value;
  return wordFor(log.reasons, code) ?? wordFor(residents.purposes, code) ?? codeText(code);
}

function changesOf({ added = [], removed = [] }: LogEntry) {
  const [before, after]: [Facts, Facts] = [{}, {}];
  for (const fact of [...removed, ...added]) {
    const [member = '', value] = fact.split(/=(.*)/);
    const label = memberTitle(member);
    after[label] ??= [];
    const side = added.includes(fact) ? after : before;
    (side[label] ??= []).push({ text: valueTitle(member, value), stamp: value });
  }
  return changesBetween(before, after);
}
</script>

<template>
  <div class="bar">
    <h1>{{ title }}</h1>
    <button :disabled="verification?.busy" @click="verify">{{ t.log.verify }}</button>
    <button @click="log.reload()">{{ t.refresh }}</button>
  </div>
  <ErrorNote :error="verification?.error" />
  <div
    v-if="verification?.data"
    class="note"
    :class="{ error: !verification.data.ok }"
    role="status"
  >
    {{ verification.data.ok ? t.log.intact(verification.data.count) : t.log.broken }}
    <div v-for="(problem, at) in verification.data.problems" :key="at">
      {{ t.log.problems[problem.kind] }}:
      {{ t.log.place(problem.chain.slice(0, 8), problem.seq, problem.through) }}
    </div>
  </div>
  <div class="bar filters">
    <label>
      {{ t.log.kind }}
      <select v-model="filter.kind">
        <option value="">{{ t.log.all }}</option>
        <option v-for="kind in LOG_KINDS" :key="kind" :value="kind">{{ t.log.kinds[kind] }}</option>
      </select>
    </label>
    <label>
      {{ t.login.username }}
      <input v-model.lazy="filter.user" maxlength="32" autocapitalize="none" />
    </label>
    <label>{{ t.log.from }} <input v-model="filter.from" type="date" max="9998-12-31" /></label>
    <label>{{ t.log.to }} <input v-model="filter.to" type="date" max="9998-12-31" /></label>
  </div>
  <DataTable
    v-slot="{ row }"
    :source="log"
    :columns="[t.log.time, t.log.actor, t.log.kind, t.log.target, t.log.reason, t.log.request]"
  >
    <td class="short">{{ timeText(row.createdAt) }}</td>
    <td class="short">{{ row.actor }}</td>
    <td class="short" :class="{ warning: /^[A-Z]/.test(row.reason) }">
      {{ wordFor(t.log.kinds, row.kind) ?? row.kind }}
      <span v-if="row.isOld" class="tag" :title="t.log.oldAbout">{{ t.log.old }}</span>
    </td>
    <td class="target">{{ row.target }}</td>
    <td>
      <template v-if="row.reason">
        {{ reasonText(row.reason) }}
        <small v-if="/^[A-Z]/.test(row.reason)">{{ row.reason }}</small>
      </template>
      <template v-if="row.changed">{{ row.changed.map(memberTitle).join(t.comma) }}</template>
      <ChangeList :changes="changesOf(row)" />
    </td>
    <td>
      <small>{{ row.request }} {{ row.ip }}</small>
    </td>
  </DataTable>
  <PageButtons v-model="paging.page" :size="paging.size" :total="log.data?.total" />
</template>

<style scoped>
.filters label {
  display: grid;
  flex: 0 1 180px;
  grid-template-columns: minmax(0, 1fr);
  color: var(--muted);
  font-size: 12px;
}
.filters :is(input, select) {
  color: #1b2533;
  font-size: 14px;
}
.target {
  min-width: 11em;
}
@media (max-width: 700px) {
  .filters label {
    flex: 1 1 40%;
  }
  .filters :is(input, select) {
    font-size: 16px;
  }
}
</style>

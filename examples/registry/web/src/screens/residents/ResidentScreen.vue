<script setup lang="ts">
import { computed, reactive, ref, shallowRef, watch } from 'vue';
import { type Page, page } from '../../../../shared/paging.js';
import { REVEAL } from '../../../../shared/permissions.js';
import { Resident, ResidentQuery } from '../../../../shared/residents.js';
import ConfirmButton from '../../components/ConfirmButton.vue';
import DataTable from '../../components/DataTable.vue';
import PageButtons from '../../components/PageButtons.vue';
import { t } from '../../language.js';
import { useEditing, useLoading } from '../../loading.js';
import { save } from '../../saving.js';
import { api, can, me } from '../../session.js';
import { storedLine } from '../../forms/typed-text.js';
import ResidentForm from './ResidentForm.vue';
import RevealDialog from './RevealDialog.vue';

defineProps<{ title: string }>();

const query = reactive(new ResidentQuery());
const typed = ref('');
const residents = useLoading(
  () =>
    api.get<Page<Resident>>('/residents', {
      query: { ...query },
      encrypt: ResidentQuery,
      decrypt: page(Resident),
    }),
  () => query,
);
const { editing, closeForm } = useEditing<Resident>('residents', residents);
const revealing = shallowRef<Resident>();
const seesAll = computed(() => me.value?.permissions.includes(REVEAL) ?? false);
const hasActions = computed(() => seesAll.value || can('resident:edit') || can('resident:delete'));

/** A long mask would crowd out the other columns. */
const brief = (mask = t.value.residents.unreadable): string => mask.replace(/\*{7,}/, '******');

function search(): void {
  const search = storedLine(typed.value) || undefined;
  if (search === query.search && query.page === 1) void residents.reload();
  else Object.assign(query, { search, page: 1 });
}

watch(typed, (text) => {
  if (query.search && !storedLine(text)) search();
});
</script>

<template>
  <div class="bar">
    <h1>{{ title }}</h1>
    <form class="search" role="search" @submit.prevent="search">
      <input
        v-model="typed"
        type="search"
        maxlength="200"
        :aria-label="t.residents.search"
        :placeholder="seesAll ? t.residents.searchAll : t.residents.name"
      />
      <button>{{ t.residents.search }}</button>
    </form>
    <button v-if="can('resident:create') && seesAll" class="primary" @click="editing = {}">
      {{ t.residents.add }}
    </button>
  </div>
  <DataTable
    v-slot="{ row }"
    :source="residents"
    :columns="[
      t.residents.name,
      t.residents.idCard,
      t.residents.phone,
      t.residents.address,
      t.residents.contacts,
      hasActions && t.actions,
    ]"
  >
    <td class="name">
      {{ row.name }}
      <span v-if="row.damaged" class="tag warning" :title="row.id">{{ t.residents.damaged }}</span>
    </td>
    <td class="code">{{ row.idCard ?? t.residents.unreadable }}</td>
    <td class="code">{{ row.phone ?? t.residents.unreadable }}</td>
    <td>{{ brief(row.address) }}</td>
    <td>
      <div v-for="{ id, name, relation, phone } in row.contacts" :key="id">
        {{ brief(name) }}
        <small>{{ t.residents.relations[relation] }} {{ phone ?? t.residents.unreadable }}</small>
      </div>
    </td>
    <td v-if="hasActions" class="actions">
      <button v-if="seesAll" class="link" @click="revealing = row">{{ t.residents.reveal }}</button>
      <button v-if="can('resident:edit')" class="link" @click="editing = { row }">
        {{ t.edit }}
      </button>
      <ConfirmButton
        v-if="can('resident:delete')"
        :label="t.delete"
        :question="t.confirmDelete(row.name)"
        :action="() => save('DELETE', `/residents/${row.id}`)"
        @close="residents.reload"
      />
    </td>
  </DataTable>
  <PageButtons v-model="query.page" :size="query.size" :total="residents.data?.total" />
  <RevealDialog v-if="revealing" :resident="revealing" @close="revealing = undefined" />
  <ResidentForm v-if="editing" :resident="editing.row" @close="closeForm" />
</template>

<style scoped>
small {
  white-space: nowrap;
}
.name {
  min-width: 11em;
}
.search {
  grid-template-columns: minmax(0, 310px) auto;
  gap: 8px;
}
@media (max-width: 700px) {
  .search {
    flex-basis: 100%;
    grid-template-columns: minmax(0, 1fr) auto;
    order: 1;
  }
}
</style>

<script setup lang="ts">
import { computed } from 'vue';
import ErrorNote from '../components/ErrorNote.vue';
import FormDialog from '../forms/FormDialog.vue';
import { t } from '../language.js';
import { useLoading } from '../loading.js';
import { api } from '../session.js';

const description = useLoading(() => api.get<{ paths: Record<string, object> }>('/openapi.json'));
const file = computed(() => {
  const json = JSON.stringify(description.data, null, 2);
  return `data:application/json,${encodeURIComponent(json)}`;
});
</script>

<template>
  <FormDialog :title="t.api.title">
    <ErrorNote :error="description.error" :retry="description.reload" />
    <a v-if="description.data" :href="file" download="openapi.json">{{ t.api.download }}</a>
    <div>
      <div v-for="(operations, path) in description.data?.paths" :key="path">
        <code>{{ path }}</code> <small>{{ Object.keys(operations).join(' ').toUpperCase() }}</small>
      </div>
    </div>
  </FormDialog>
</template>

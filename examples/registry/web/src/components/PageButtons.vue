<script setup lang="ts">
import { computed, watch } from 'vue';
import { t } from '../language.js';

const page = defineModel<number>({ required: true });
const props = defineProps<{ total: number | undefined; size: number }>();

const pages = computed(() => Math.max(1, Math.ceil((props.total ?? 0) / props.size)));

// The last page goes away when its last row is deleted.
watch(pages, (last) => {
  if (props.total !== undefined && page.value > last) page.value = last;
});

// What scrolls is the window on a phone, and `main` elsewhere.
watch(page, () => [window, document.querySelector('main')].forEach((it) => it?.scrollTo(0, 0)));
</script>

<template>
  <div v-if="total" class="bar pages">
    <span role="status">{{ t.pageOf(page, pages, total) }}</span>
    <button :disabled="page <= 1" @click="page--">{{ t.previous }}</button>
    <button :disabled="page >= pages" @click="page++">{{ t.next }}</button>
  </div>
</template>

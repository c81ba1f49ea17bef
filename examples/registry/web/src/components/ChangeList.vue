<script setup lang="ts">
import type { Change } from '../forms/merge.js';
import { t } from '../language.js';

defineProps<{ changes: Change[] }>();
</script>

<template>
  <div v-for="{ label, removed, added } in changes" :key="label" class="change">
    {{ label }}:
    <template v-if="removed.join() === added.join()">{{ t.behindMask }}</template>
    <template v-else>
      <del v-if="removed.length > 0">− {{ removed.join(t.comma) }}</del>
      {{ ' ' }}
      <ins v-if="added.length > 0">+ {{ added.join(t.comma) }}</ins>
    </template>
  </div>
</template>

<style scoped>
.change {
  overflow-wrap: anywhere;
}
del {
  color: var(--danger);
  text-decoration: none;
}
ins {
  color: var(--good);
  text-decoration: none;
}
</style>

<script setup lang="ts">
import { shallowRef } from 'vue';
import FormDialog from '../forms/FormDialog.vue';

const props = defineProps<{
  label: string;
  question: string;
  action: () => Promise<unknown>;
  /** Whether the action takes nothing away. */
  harmless?: boolean;
}>();
const emit = defineEmits<{ close: [] }>();

// A copy, so that the answer goes to what was asked even if the table reloads meanwhile.
const asked = shallowRef<typeof props>();

function close(): void {
  asked.value = undefined;
  emit('close');
}
</script>

<template>
  <button class="link" :class="{ danger: !harmless }" @click="asked = { ...props }">
    {{ label }}
  </button>
  <FormDialog
    v-if="asked"
    :title="asked.question"
    :confirm="asked.label"
    :danger="!asked.harmless"
    :submit="asked.action"
    @close="close"
  />
</template>

<script setup lang="ts">
import type { FieldCryptError } from 'koa-field-crypt/client';
import { computed, useTemplateRef, watch } from 'vue';
import { errorText, t } from '../language.js';

const props = defineProps<{ error: unknown; text?: string; retry?: () => unknown }>();

// The page signs correctly, so the server must have a new key, which only a reload fetches.
const hasOldKey = computed(() => (props.error as FieldCryptError)?.code === 'SIGNATURE_INVALID');
const reload = (): void => location.reload();

const note = useTemplateRef('note');
watch([note, () => props.error], () => note.value?.scrollIntoView({ block: 'nearest' }), {
  flush: 'post',
});
</script>

<template>
  <p v-if="error" ref="note" class="note error" role="alert">
    {{ hasOldKey ? t.newKeys : (text ?? errorText(error)) }}
    <button v-if="hasOldKey" type="button" @click="reload">{{ t.reload }}</button>
    <button v-else-if="retry" type="button" @click="retry()">{{ t.retry }}</button>
  </p>
</template>

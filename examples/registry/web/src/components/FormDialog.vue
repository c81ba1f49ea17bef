<script setup lang="ts">
import type { FieldCryptError } from 'koa-field-crypt/client';
import {
  computed,
  nextTick,
  onMounted,
  provide,
  ref,
  shallowRef,
  useId,
  useTemplateRef,
} from 'vue';
import { REFUSED_FIELDS } from '../form.js';
import { t } from '../language.js';
import { announceSaved } from '../notice.js';
import ErrorNote from './ErrorNote.vue';

const props = defineProps<{
  title: string;
  /** The dialog closes once this succeeds. */
  submit: () => Promise<unknown>;
  /** Makes it a question, and names the answer that goes ahead. */
  confirm?: string;
}>();
defineEmits<{ close: [] }>();

const dialog = useTemplateRef('dialog');
const titleId = useId();
const busy = ref(false);
const error = shallowRef<FieldCryptError>();

provide(
  REFUSED_FIELDS,
  computed(() => error.value?.fields ?? []),
);
onMounted(() => dialog.value?.showModal());

async function save(): Promise<void> {
  if (busy.value) return;
  [busy.value, error.value] = [true, undefined];
  try {
    await props.submit();
    if (!props.confirm) announceSaved();
    dialog.value?.close();
  } catch (refusal) {
    error.value = refusal as FieldCryptError;
    await nextTick();
    dialog.value?.querySelector<HTMLElement>('[aria-invalid="true"]')?.focus();
  } finally {
    busy.value = false;
  }
}
</script>

<template>
  <dialog
    ref="dialog"
    :class="{ question: confirm }"
    :aria-labelledby="titleId"
    @close="$emit('close')"
  >
    <form :aria-busy="busy" @submit.prevent="save">
      <h2 :id="titleId">{{ title }}</h2>
      <slot />
      <ErrorNote :error="error" />
      <div class="bar end">
        <button type="button" @click="dialog?.close()">{{ t.cancel }}</button>
        <button class="primary">{{ confirm ?? t.save }}</button>
      </div>
    </form>
  </dialog>
</template>

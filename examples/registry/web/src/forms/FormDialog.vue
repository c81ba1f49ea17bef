<script setup lang="ts">
import type { FieldCryptError } from 'koa-field-crypt/client';
import {
  computed,
  inject,
  nextTick,
  onMounted,
  onUnmounted,
  provide,
  ref,
  shallowRef,
  useId,
  useTemplateRef,
} from 'vue';
import ChangeList from '../components/ChangeList.vue';
import ErrorNote from '../components/ErrorNote.vue';
import { errorText, t } from '../language.js';
import { announce } from '../notice.js';
import { forgetSave, isOutcomeUnknown } from '../saving.js';
import { api, factorOf } from '../session.js';
import CodeField from './inputs/CodeField.vue';
import CurrentPassword from './inputs/CurrentPassword.vue';
import { DRAFT } from './drafts.js';
import { REFUSED_FIELDS } from './fields.js';
import { steadyClicks } from './steady-clicks.js';

const props = defineProps<{
  title: string;
  /** The dialog closes once this succeeds. Without it, the dialog only informs. */
  submit?: () => Promise<unknown>;
  /** Makes it a question, and names the answer that goes ahead. */
  confirm?: string;
  /** Whether going ahead takes something away. */
  danger?: boolean;
  /** Whether going ahead only reads. */
  reads?: boolean;
}>();
defineEmits<{ close: [] }>();

/** The input that each of these refusals is about. */
const FIELDS: Record<string, string> = {
  BAD_CREDENTIALS: 'currentPassword',
  CODE_INVALID: 'code',
  PASSWORD_REJECTED: 'password',
  PASSWORD_TOO_LONG: 'password',
};

const dialog = useTemplateRef('dialog');
const draft = inject(DRAFT, undefined);
const titleId = useId();
const onClick = steadyClicks();
const busy = ref(false);
const error = shallowRef<FieldCryptError>();
/** Set once the server has asked the user to prove again who they are. */
const proof = ref<{ needsCode: boolean; text: string }>();

const problem = computed(() => {
  if (error.value?.code === 'BAD_CREDENTIALS') return t.value.password.wrong;
  if (!props.reads && isOutcomeUnknown(error.value)) return t.value.maybeSaved;
  return error.value && errorText(error.value);
});
provide(
  REFUSED_FIELDS,
  computed(() => {
    const field = FIELDS[error.value?.code ?? ''];
    if (field) return new Map([[field, problem.value]]);
    return new Map(error.value?.fields?.map((name) => [name, undefined]));
  }),
);
onMounted(() => dialog.value?.showModal());
onUnmounted(() => draft || forgetSave());

/** Esc closes the dialog too, but keeps the draft. */
function finish(): void {
  draft?.discard();
  forgetSave();
  dialog.value?.close();
}

async function prove({ needsCode, text }: { needsCode: boolean; text: string }): Promise<void> {
  await api.confirm(needsCode ? { factor: factorOf(text), code: text } : { password: text });
  proof.value = undefined;
}

async function show(refusal: FieldCryptError): Promise<void> {
  if (refusal.code === 'EDIT_CONFLICT') await draft?.catchUp();
  if (refusal.code === 'CONFIRMATION_REQUIRED') {
    const { factors } = refusal.body as { factors: string[] };
    proof.value = { needsCode: factors.length > 0, text: '' };
  } else error.value = refusal;
  // The browser's Back button, for one, takes the dialog away.
  if (!dialog.value?.open) {
    if (api.loggedIn && problem.value) announce(`${props.title}: ${problem.value}`, true);
    return;
  }
  await nextTick();
  const place = dialog.value?.querySelector<HTMLElement>(
    '[aria-invalid=true], .proof input, .changes',
  );
  place?.focus();
  place?.scrollIntoView({ block: 'center' });
}

async function save(): Promise<void> {
  if (busy.value) return;
  [busy.value, error.value] = [true, undefined];
  try {
    if (proof.value) await prove(proof.value);
    await props.submit?.();
    if (!props.confirm) announce(t.value.saved);
    finish();
  } catch (refusal) {
    await show(refusal as FieldCryptError);
  } finally {
    busy.value = false;
  }
}
</script>

<template>
  <!-- A request that has left cannot be called back, so nothing offers that while one is out. -->
  <dialog
    ref="dialog"
    :class="{ question: confirm }"
    :aria-labelledby="titleId"
    :closedby="busy ? 'none' : undefined"
    @cancel="busy && $event.preventDefault()"
    @click.capture="onClick"
    @close="$emit('close')"
  >
    <form :aria-busy="busy" @submit.prevent="save">
      <h2 :id="titleId">{{ title }}</h2>
      <p v-if="draft?.isRestored" class="note" role="status">{{ t.restored }}</p>
      <div v-if="draft?.changes.value.length" class="note changes" role="status">
        {{ t.changedMeanwhile }}
        <ChangeList :changes="draft.changes.value" />
      </div>
      <slot />
      <div v-if="proof" class="proof">
        <p class="note" role="status">{{ t.proveAgain }}</p>
        <CodeField v-if="proof.needsCode" v-model="proof.text" />
        <CurrentPassword v-else v-model="proof.text" />
      </div>
      <footer>
        <ErrorNote :error="error" :text="problem" />
        <div class="bar end">
          <small v-if="busy" role="status">{{ t.waiting }}</small>
          <button type="button" :disabled="busy" @click="finish">
            {{ submit ? t.cancel : t.close }}
          </button>
          <button v-if="submit" class="primary" :class="{ danger }">{{ confirm ?? t.save }}</button>
        </div>
      </footer>
    </form>
  </dialog>
</template>

<script setup lang="ts">
import { renderSVG } from 'uqr';
import { computed, ref, shallowRef } from 'vue';
import {
  AuthenticatorCode,
  AuthenticatorSecret,
  CurrentPassword as Proof,
  RecoveryCodes,
} from '../../../../shared/users.js';
import CodeField from '../../forms/inputs/CodeField.vue';
import FormDialog from '../../forms/FormDialog.vue';
import CurrentPassword from '../../forms/inputs/CurrentPassword.vue';
import { t } from '../../language.js';
import { save } from '../../saving.js';
import { api, me, refreshMe } from '../../session.js';

const emit = defineEmits<{ close: [] }>();

const isEnrolled = ref(me.value?.hasAuthenticator);
const codes = shallowRef<string[]>();
const [currentPassword, code] = [ref(''), ref('')];
const enrolment = shallowRef<AuthenticatorSecret>();

// Drawn here, so that the secret crosses the network only as an encrypted field.
const qrCode = computed(() => {
  const svg = renderSVG(enrolment.value!.uri, { border: 4, ecc: 'M' });
  return `data:image/svg+xml,${encodeURIComponent(svg)}`;
});

async function enrol(): Promise<void> {
  const body = { currentPassword: currentPassword.value };
  const fields = { encrypt: Proof, decrypt: AuthenticatorSecret };
  enrolment.value = await api.post<AuthenticatorSecret>('/account/authenticator', body, fields);
}

async function turnOn(): Promise<void> {
  await save('PUT', '/account/authenticator', { code: code.value }, { encrypt: AuthenticatorCode });
  // If this fails, the next dialog offers it again.
  await Promise.allSettled([refreshMe(), makeCodes()]);
  isEnrolled.value = true;
}

async function makeCodes(): Promise<void> {
  const options = { decrypt: RecoveryCodes };
  codes.value = (
    await api.post<RecoveryCodes>('/account/recovery-codes', undefined, options)
  ).codes;
}
</script>

<template>
  <FormDialog v-if="codes" :title="t.recovery.title" @close="emit('close')">
    <p>{{ t.recovery.about }}</p>
    <code v-for="one in codes" :key="one">{{ one }}</code>
  </FormDialog>
  <FormDialog
    v-else-if="isEnrolled"
    :title="t.authenticator.title"
    :confirm="t.recovery.renew"
    :submit="makeCodes"
    @close="codes || emit('close')"
  >
    <p>{{ t.authenticator.isOn }}</p>
  </FormDialog>
  <FormDialog
    v-else-if="!enrolment"
    :title="t.authenticator.title"
    :confirm="t.continue"
    :submit="enrol"
    reads
    @close="enrolment || emit('close')"
  >
    <p>{{ t.authenticator.about }}</p>
    <CurrentPassword v-model="currentPassword" />
  </FormDialog>
  <FormDialog
    v-else
    :title="t.authenticator.title"
    :submit="turnOn"
    @close="isEnrolled || emit('close')"
  >
    <p>{{ t.authenticator.scan }}</p>
    <img :src="qrCode" :alt="t.authenticator.qrCode" width="220" height="220" />
    <code>{{ enrolment.secret.replace(/.{4}(?=.)/g, '$& ') }}</code>
    <CodeField v-model="code" totp-only />
  </FormDialog>
</template>

<style scoped>
p {
  margin: 0;
}
img,
code {
  justify-self: center;
}
</style>

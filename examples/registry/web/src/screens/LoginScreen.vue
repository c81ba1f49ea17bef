<script setup lang="ts">
import type { FieldCryptError } from 'koa-field-crypt/client';
import { nextTick, reactive, ref, shallowRef } from 'vue';
import CodeField from '../forms/inputs/CodeField.vue';
import ErrorNote from '../components/ErrorNote.vue';
import LanguageButton from '../components/LanguageButton.vue';
import NewPassword from '../forms/inputs/NewPassword.vue';
import TextField from '../forms/inputs/TextField.vue';
import { errorText, t } from '../language.js';
import { useLoading } from '../loading.js';
import { api, ending, factorOf, giveCode, logIn } from '../session.js';

const form = reactive({ username: '', password: '', captcha: '' });
/** Set while the login waits for the authenticator's code. */
const code = ref<string>();
/** Set while the user replaces a password that has expired. */
const renewal = ref<{ newPassword: string; code?: string }>();
const wasRenewed = ref(false);
const busy = ref(false);
const error = shallowRef<unknown>();
const captcha = useLoading(async () => {
  form.captcha = '';
  return (await api.get<{ data: { captchaId: string; image: string } }>('/auth/captcha')).data;
});

async function askForCode(): Promise<void> {
  [form.password, code.value] = ['', ''];
  await nextTick();
  document.querySelector<HTMLElement>('[name=code]')?.focus();
}

function askForPassword(reason?: unknown): Promise<void> {
  [code.value, error.value] = [undefined, reason];
  // A captcha is good for one try.
  return captcha.reload();
}

async function renew(
  credentials: object,
  { newPassword, code }: { newPassword: string; code?: string },
) {
  await api.changePassword({
    ...credentials,
    newPassword,
    ...(code && { factor: factorOf(code), code }),
  });
  [renewal.value, wasRenewed.value, form.password] = [undefined, true, ''];
  await askForPassword();
}

function cancel(): Promise<void> {
  renewal.value = undefined;
  return askForPassword();
}

async function submit(): Promise<void> {
  if (busy.value) return;
  [busy.value, error.value, wasRenewed.value] = [true, undefined, false];
  try {
    const answer = form.captcha.slice(0, 64).normalize('NFKC');
    const credentials = { ...form, captcha: answer, captchaId: captcha.data?.captchaId };
    if (code.value !== undefined) await giveCode(code.value);
    else await (renewal.value ? renew(credentials, renewal.value) : logIn(credentials));
  } catch (refusal) {
    const reason = (refusal as FieldCryptError).code;
    const isNextStep = reason === 'SECOND_FACTOR_REQUIRED' || reason === 'PASSWORD_EXPIRED';
    if (reason === 'PASSWORD_EXPIRED') renewal.value = { newPassword: '' };
    else if (reason === 'BAD_CREDENTIALS') renewal.value = undefined;
    else if (isNextStep && renewal.value) renewal.value.code = '';
    error.value = isNextStep ? undefined : refusal;
    await (api.secondFactor ? askForCode() : askForPassword(error.value));
  } finally {
    busy.value = false;
  }
}
</script>

<template>
  <main class="centered">
    <form class="card" :aria-busy="busy || captcha.busy" @submit.prevent="submit">
      <div class="bar">
        <h1>{{ t.title }}</h1>
        <LanguageButton />
      </div>
      <p v-if="renewal" class="note" role="status">{{ t.password.expired }}</p>
      <p v-else-if="wasRenewed" class="note" role="status">{{ t.password.renewed }}</p>
      <p v-else-if="ending" class="note" role="status">{{ errorText(ending) }}</p>
      <CodeField v-if="code !== undefined" v-model="code" />
      <template v-else>
        <TextField
          v-model="form.username"
          :label="t.login.username"
          name="username"
          autocomplete="username"
          autocapitalize="none"
          autofocus
          :readonly="Boolean(renewal)"
        />
        <template v-if="renewal">
          <NewPassword v-model="renewal.newPassword" />
          <CodeField v-if="renewal.code !== undefined" v-model="renewal.code" />
        </template>
        <TextField
          v-else
          v-model="form.password"
          :label="t.login.password"
          name="password"
          type="password"
          autocomplete="current-password"
        />
        <div class="captcha">
          <TextField v-model="form.captcha" :label="t.login.captcha" name="captcha" />
          <button type="button" :title="t.login.newCaptcha" @click="captcha.reload()">
            <img v-if="captcha.data" :src="captcha.data.image" :alt="t.login.newCaptcha" />
            <template v-else>{{ captcha.busy ? t.loading : t.retry }}</template>
          </button>
        </div>
      </template>
      <ErrorNote :error="captcha.error ?? error" />
      <button class="primary">{{ renewal ? t.password.change : t.login.submit }}</button>
      <button v-if="code !== undefined || renewal" type="button" @click="cancel">
        {{ t.cancel }}
      </button>
      <small v-else>{{ t.login.hint }}</small>
    </form>
  </main>
</template>

<style scoped>
form {
  width: min(400px, 92vw);
  padding: 28px;
}
.captcha {
  display: grid;
  grid-template-columns: minmax(0, 1fr) 152px;
  align-items: end;
  gap: 12px;
}
.captcha button {
  height: 52px;
  padding: 0;
}
img {
  display: block;
}
.primary {
  padding: 8px;
}
</style>

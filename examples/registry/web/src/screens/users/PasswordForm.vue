<script setup lang="ts">
import { reactive } from 'vue';
import { NewPassword as Reset, PasswordChange, type User } from '../../../../shared/users.js';
import CodeField from '../../forms/inputs/CodeField.vue';
import CurrentPassword from '../../forms/inputs/CurrentPassword.vue';
import FormDialog from '../../forms/FormDialog.vue';
import NewPassword from '../../forms/inputs/NewPassword.vue';
import { t } from '../../language.js';
import { save } from '../../saving.js';
import { factorOf, me } from '../../session.js';

/** Resets the password of `user`, or changes the caller's own. */
const { user } = defineProps<{ user?: User }>();

const form = reactive({ currentPassword: '', password: '', code: '' });

function submit(): Promise<void> {
  const { currentPassword, password, code } = form;
  if (user) return save('PUT', `/users/${user.id}/password`, { password }, { encrypt: Reset });
  const change = { currentPassword, password, ...(code && { factor: factorOf(code), code }) };
  return save('PUT', '/account/password', change, { encrypt: PasswordChange });
}
</script>

<template>
  <FormDialog :title="user ? `${t.password.reset} · ${user.username}` : t.password.change" :submit>
    <input v-if="user" hidden autocomplete="username" :value="user.username" />
    <CurrentPassword v-else v-model="form.currentPassword" />
    <NewPassword v-model="form.password" />
    <CodeField v-if="!user && me?.hasAuthenticator" v-model="form.code" />
  </FormDialog>
</template>

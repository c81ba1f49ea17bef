<script setup lang="ts">
import { ref } from 'vue';
import { REFUSALS } from '../../../../shared/refusals.js';
import { NewUser, type User } from '../../../../shared/users.js';
import { NAME } from '../../../../shared/validators.js';
import CheckList from '../../forms/inputs/CheckList.vue';
import FormDialog from '../../forms/FormDialog.vue';
import TextField from '../../forms/inputs/TextField.vue';
import { useDraft } from '../../forms/drafts.js';
import type { Choice } from '../../forms/fields.js';
import { language, t } from '../../language.js';
import { save } from '../../saving.js';
import { api } from '../../session.js';

/** Assigns the roles of `user`, or registers a new one. */
const { user } = defineProps<{ user?: User; roleChoices: Choice<string>[] }>();

const { form, seen } = useDraft({
  key: `user ${user?.id}`,
  row: user,
  valuesOf: (row) => ({ username: '', roles: row?.roles ?? [] }),
  reload: ({ id }) => api.get<User>(`/users/${id}`),
});
// A password is no part of a draft.
const password = ref('');
const takenName = ref<string>();

// Only an early hint: the registration itself decides.
async function checkName(): Promise<void> {
  const { username } = form;
  if (!NAME.test(username)) return;
  const asking = api.get<{ available: boolean }>('/users/availability', { query: { username } });
  if ((await asking.catch(() => undefined))?.available === false) takenName.value = username;
}

function submit(): Promise<void> {
  if (!user)
    return save('POST', '/users', { ...form, password: password.value }, { encrypt: NewUser });
  return save('PUT', `/users/${user.id}/roles`, {
    roles: form.roles,
    seen: { roles: seen().roles },
  });
}
</script>

<template>
  <FormDialog :title="user ? `${t.users.assign} · ${user.username}` : t.users.add" :submit>
    <template v-if="!user">
      <TextField
        v-model="form.username"
        :label="t.login.username"
        name="username"
        autocapitalize="none"
        :hint="t.nameRule"
        :problem="form.username === takenName ? REFUSALS.USERNAME_TAKEN[language] : undefined"
        @change="checkName"
      />
      <TextField
        v-model="password"
        :label="t.login.password"
        name="password"
        type="password"
        autocomplete="new-password"
        :hint="t.password.rule"
      />
    </template>
    <CheckList v-model="form.roles" :label="t.users.roles" name="roles" :choices="roleChoices" />
  </FormDialog>
</template>

<script setup lang="ts">
import { t } from '../../language.js';
import { me } from '../../session.js';
import TextField from './TextField.vue';

const password = defineModel<string>();
</script>

<template>
  <!-- Tells a password manager whose password this is. -->
  <input hidden autocomplete="username" :value="me?.username" />
  <TextField
    v-model="password"
    :label="t.password.current"
    name="currentPassword"
    type="password"
    autocomplete="current-password"
  />
</template>

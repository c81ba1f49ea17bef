<script setup lang="ts">
import AppFrame from './AppFrame.vue';
import ErrorNote from './components/ErrorNote.vue';
import { t } from './language.js';
import { useLoading } from './loading.js';
import LoginScreen from './screens/LoginScreen.vue';
import { connect, me } from './session.js';

const connection = useLoading(connect);
</script>

<template>
  <main v-if="connection.busy || connection.error" class="centered">
    <p v-if="connection.busy" role="status">{{ t.loading }}</p>
    <ErrorNote :error="connection.error" :retry="connection.reload" />
  </main>
  <AppFrame v-else-if="me" />
  <LoginScreen v-else />
</template>

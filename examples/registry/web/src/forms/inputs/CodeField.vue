<script setup lang="ts">
import { ref } from 'vue';
import { t } from '../../language.js';
import TextField from './TextField.vue';

const code = defineModel<string>();
defineProps<{ totpOnly?: boolean }>();

// Either kind is taken either way. This changes the words, and a phone's keyboard.
const isRecovery = ref(false);
</script>

<template>
  <TextField
    v-model="code"
    :label="isRecovery ? t.recovery.code : t.authenticator.code"
    name="code"
    :hint="isRecovery ? t.recovery.codeRule : t.authenticator.codeRule"
    :inputmode="isRecovery ? 'text' : 'numeric'"
    autocomplete="one-time-code"
  />
  <div v-if="!totpOnly && !isRecovery">
    <button type="button" class="link" @click="isRecovery = true">{{ t.recovery.use }}</button>
  </div>
</template>

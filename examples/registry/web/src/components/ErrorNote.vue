<script setup lang="ts">
import { errorText, t } from '../language.js';

defineProps<{ error: unknown; retry?: () => unknown }>();
</script>

<template>
  <p v-if="error" class="note error" role="alert">
    {{ errorText(error) }}
    <button v-if="retry" type="button" @click="retry()">{{ t.retry }}</button>
  </p>
</template>

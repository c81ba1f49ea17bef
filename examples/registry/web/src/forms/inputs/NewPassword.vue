<script setup lang="ts">
import { ref, useTemplateRef, watchEffect } from 'vue';
import { t } from '../../language.js';
import TextField from './TextField.vue';

const password = defineModel<string>();
const again = ref('');
const repeat = useTemplateRef('repeat');

// The browser then refuses to submit the form.
watchEffect(() => {
  const problem = again.value === password.value ? '' : t.value.password.same;
  repeat.value?.querySelector('input')?.setCustomValidity(problem);
});
</script>

<template>
  <TextField
    v-model="password"
    :label="t.password.next"
    name="password"
    type="password"
    autocomplete="new-password"
    :hint="t.password.rule"
  />
  <div ref="repeat">
    <TextField
      v-model="again"
      :label="t.password.again"
      name="again"
      type="password"
      autocomplete="new-password"
      :hint="t.password.same"
    />
  </div>
</template>

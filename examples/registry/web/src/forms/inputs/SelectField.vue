<script setup lang="ts" generic="Value extends string | null">
import type { Choice } from '../fields.js';
import FormField from './FormField.vue';

const value = defineModel<Value>({ required: true });
defineProps<{ label: string; name: string; choices: Choice<Value>[] }>();
</script>

<template>
  <FormField v-slot="{ control }" :label :name>
    <select v-model="value" v-bind="control">
      <option v-for="choice in choices" :key="String(choice.value)" :value="choice.value">
        {{ choice.label }}
      </option>
    </select>
  </FormField>
</template>

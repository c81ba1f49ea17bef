<script setup lang="ts">
import type { Choice } from '../fields.js';
import FormField from './FormField.vue';

const values = defineModel<string[]>({ required: true });
defineProps<{ label: string; name: string; choices: Choice<string>[] }>();
</script>

<template>
  <FormField v-slot="{ control }" :label :name>
    <div class="checks" role="group" v-bind="control">
      <label v-for="choice in choices" :key="choice.value">
        <input v-model="values" type="checkbox" :value="choice.value" />
        {{ choice.label }}
      </label>
    </div>
  </FormField>
</template>

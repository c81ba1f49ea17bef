<script setup lang="ts">
import FormField from './FormField.vue';

defineOptions({ inheritAttrs: false });
const value = defineModel<string | number>();
defineProps<{ label: string; name: string; hint?: string; problem?: string; type?: string }>();
</script>

<template>
  <FormField v-slot="{ control }" :label :name :hint :problem>
    <input
      v-model="value"
      :type="type"
      :name="name"
      required
      autocomplete="off"
      v-bind="{ ...control, ...$attrs }"
    />
  </FormField>
</template>

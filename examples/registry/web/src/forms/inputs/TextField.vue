<script setup lang="ts">
import { computed, ref, watch } from 'vue';
import { t } from '../../language.js';
import { storedLine } from '../typed-text.js';
import FormField from './FormField.vue';

type Value = string | number | undefined;

defineOptions({ inheritAttrs: false });
const value = defineModel<Value>();
const props = defineProps<{
  label: string;
  name: string;
  hint?: string;
  problem?: string;
  type?: string;
  /** Unlike `maxlength`, this does not cut pasted text short in silence. */
  longest?: number;
}>();

const cleaned = (text: Value): Value =>
  typeof text === 'string' && props.type !== 'password' ? storedLine(text) : text;

// The input shows what was typed, and the model gets it cleaned.
const typed = ref(value.value);
watch(typed, () => (value.value = cleaned(typed.value)), { flush: 'sync' });
watch(value, () => {
  if (value.value !== cleaned(typed.value)) typed.value = value.value;
});

/** Why the server would refuse the text, where the hint does not say. */
const cause = computed(() => {
  const text = String(value.value ?? '');
  if (text.trim() === '') return t.value.required;
  if (/\p{Cc}/u.test(text)) return t.value.controlCharacter;
  const { longest = Infinity } = props;
  return [...text].length > longest ? t.value.tooLong(longest) : undefined;
});
</script>

<template>
  <FormField v-slot="{ control }" :label :name :hint :problem :cause>
    <input
      v-model="typed"
      :type="type"
      :name="name"
      required
      autocomplete="off"
      v-bind="{ ...control, ...$attrs }"
    />
  </FormField>
</template>

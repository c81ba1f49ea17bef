<script setup lang="ts">
import { computed, inject, useId } from 'vue';
import { REFUSED_FIELDS } from '../fields.js';
import { t } from '../../language.js';

const props = defineProps<{
  label: string;
  /** The field's path in the request. */
  name: string;
  hint?: string;
  /** What the page itself has found wrong. */
  problem?: string;
  /** Takes the hint's place once the server has refused the field. */
  cause?: string;
}>();

const id = useId();
const refused = inject(REFUSED_FIELDS, undefined);
const isInvalid = computed(() => Boolean(props.problem || refused?.value.has(props.name)));
const note = computed(() => {
  if (!isInvalid.value) return props.hint;
  const { problem, name, cause, hint } = props;
  return problem || refused?.value.get(name) || cause || hint || t.value.invalid;
});
const control = computed(() => ({
  id,
  'aria-invalid': isInvalid.value,
  'aria-labelledby': `${id}-label`,
  'aria-describedby': `${id}-note`,
}));
</script>

<template>
  <div class="field" :class="{ invalid: isInvalid }">
    <label :id="`${id}-label`" :for="id">{{ label }}</label>
    <slot :control="control" />
    <small v-if="note" :id="`${id}-note`">{{ note }}</small>
  </div>
</template>

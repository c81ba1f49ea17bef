<script setup lang="ts">
import { onUnmounted, ref, shallowRef } from 'vue';
import { PURPOSES, Resident } from '../../../../shared/residents.js';
import { choicesOf } from '../../forms/fields.js';
import FormDialog from '../../forms/FormDialog.vue';
import SelectField from '../../forms/inputs/SelectField.vue';
import { t } from '../../language.js';
import { api } from '../../session.js';
import { forgetExchanges } from '../../wire/exchanges.js';

const SHOWN_FOR = 2 * 60_000;

const { resident } = defineProps<{ resident: Resident }>();
const emit = defineEmits<{ close: [] }>();

const purpose = ref<(typeof PURPOSES)[number]>(PURPOSES[0]);
const whole = shallowRef<Resident>();
let timer: ReturnType<typeof setTimeout> | undefined;

async function reveal(): Promise<void> {
  const options = { query: { purpose: purpose.value }, decrypt: Resident };
  whole.value = await api.get<Resident>(`/residents/${resident.id}/whole`, options);
  timer = setTimeout(() => emit('close'), SHOWN_FOR);
}

onUnmounted(() => {
  clearTimeout(timer);
  forgetExchanges('/whole');
});
</script>

<template>
  <FormDialog
    v-if="!whole"
    :title="t.residents.confirmReveal(resident.name)"
    :confirm="t.residents.reveal"
    :submit="reveal"
    reads
    @close="whole || emit('close')"
  >
    <p class="note">{{ t.residents.recorded }}</p>
    <SelectField
      v-model="purpose"
      :label="t.residents.purpose"
      name="purpose"
      :choices="choicesOf(PURPOSES, t.residents.purposes)"
    />
  </FormDialog>
  <FormDialog v-else :title="whole.name" @close="emit('close')">
    <dl>
      <template v-for="field in ['idCard', 'phone', 'address'] as const" :key="field">
        <dt>{{ t.residents[field] }}</dt>
        <dd>{{ whole[field] ?? t.residents.unreadable }}</dd>
      </template>
      <template v-for="{ id, name, relation, phone } in whole.contacts" :key="id">
        <dt>{{ t.residents.relations[relation] }}</dt>
        <dd>{{ name ?? t.residents.unreadable }} {{ phone ?? t.residents.unreadable }}</dd>
      </template>
    </dl>
  </FormDialog>
</template>

<style scoped>
dl {
  display: grid;
  grid-template-columns: auto minmax(0, 1fr);
  gap: 8px 20px;
  margin: 0;
}
dt {
  color: var(--muted);
}
dd {
  margin: 0;
  overflow-wrap: anywhere;
}
</style>

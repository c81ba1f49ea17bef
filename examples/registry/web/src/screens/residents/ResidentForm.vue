<script setup lang="ts">
import { FieldCryptError } from 'koa-field-crypt/client';
import { computed } from 'vue';
import { REVEAL } from '../../../../shared/permissions.js';
import { MAX_CONTACTS, RELATIONS, Resident } from '../../../../shared/residents.js';
import FormDialog from '../../forms/FormDialog.vue';
import SelectField from '../../forms/inputs/SelectField.vue';
import TextField from '../../forms/inputs/TextField.vue';
import { useDraft } from '../../forms/drafts.js';
import { choicesOf } from '../../forms/fields.js';
import type { Facts } from '../../forms/merge.js';
import { t } from '../../language.js';
import { save } from '../../saving.js';
import { api, me } from '../../session.js';
import { storedNumber } from '../../forms/typed-text.js';

const { resident } = defineProps<{ resident?: Resident }>();

const SEALED = ['idCard', 'phone', 'address'] as const;

function factsOf(row: Resident): Facts {
  const { residents: words } = t.value;
  const fact = (text = words.unreadable, key = '') => ({
    text,
    stamp: [key, row.changedIn?.[key]],
  });
  return {
    [words.name]: [fact(row.name)],
    ...Object.fromEntries(SEALED.map((field) => [words[field], [fact(row[field], field)]])),
    [words.contacts]: row.contacts.map(({ id, name, relation, phone }) =>
      fact([name, words.relations[relation], phone].join(' '), id),
    ),
  };
}

// A mask shows as the placeholder of an empty input, and an empty input is not sent.
const { form, base } = useDraft({
  key: `resident ${resident?.id}`,
  row: resident,
  valuesOf: (row) => ({
    name: row?.name ?? '',
    idCard: '',
    phone: '',
    address: '',
    contacts: (row?.contacts ?? []).map(({ id, relation }) => ({
      id,
      name: '',
      relation,
      phone: '',
    })),
  }),
  reload: ({ id }) => api.get<Resident>(`/residents/${id}`, { decrypt: Resident }),
  factsOf,
});

const setsIdCard = computed(() => me.value?.permissions.includes(REVEAL));
const keeping = (mask?: string) => (mask ? { placeholder: mask, required: false } : {});
const storedContact = (id: string) => base.value?.contacts.find((it) => it.id === id);
const number = (typed: string): string | undefined => storedNumber(typed) || undefined;

function addContact(): void {
  // The server gives the real id.
  form.contacts.push({ id: `new ${Math.random()}`, name: '', relation: 'spouse', phone: '' });
}

function removeContact(id: string): void {
  form.contacts = form.contacts.filter((contact) => contact.id !== id);
}

async function submit(): Promise<void> {
  const body = {
    name: form.name,
    idCard: number(form.idCard),
    phone: number(form.phone),
    address: form.address || undefined,
    contacts: form.contacts.map(({ id, name, relation, phone }) => ({
      id: storedContact(id)?.id,
      name: name || undefined,
      relation,
      phone: number(phone),
    })),
  };
  // The server would take a typed mask for "no change", and the user would think it saved.
  const fields = [
    ...SEALED.filter((field) => body[field]?.includes('*')),
    ...body.contacts.flatMap((contact, at) =>
      (['name', 'phone'] as const)
        .filter((field) => contact[field]?.includes('*'))
        .map((field) => `contacts[${at}].${field}`),
    ),
  ];
  if (fields.length > 0) throw new FieldCryptError('VALIDATION_FAILED', { fields });
  const dto = { encrypt: Resident, decrypt: Resident };
  if (!base.value) return save('POST', '/residents', body, dto);
  return save('PUT', `/residents/${base.value.id}`, { ...body, version: base.value.version }, dto);
}
</script>

<template>
  <FormDialog :title="resident ? t.residents.edit : t.residents.add" :submit>
    <p v-if="base" class="note">{{ t.residents.masked }}</p>
    <p v-if="base?.damaged" class="note error">{{ t.residents.retype }}</p>
    <TextField v-model="form.name" :label="t.residents.name" name="name" :longest="50" />
    <div class="columns">
      <TextField
        v-model="form.idCard"
        :label="t.residents.idCard"
        name="idCard"
        :hint="t.residents.idCardRule"
        :disabled="!setsIdCard"
        v-bind="keeping(base?.idCard)"
      />
      <TextField
        v-model="form.phone"
        :label="t.residents.phone"
        name="phone"
        type="tel"
        :hint="t.residents.phoneRule"
        v-bind="keeping(base?.phone)"
      />
    </div>
    <TextField
      v-model="form.address"
      :label="t.residents.address"
      name="address"
      :longest="200"
      :hint="t.residents.addressRule"
      v-bind="keeping(base?.address)"
    />
    <fieldset v-for="(contact, index) in form.contacts" :key="contact.id">
      <legend>{{ t.residents.contact(index + 1) }}</legend>
      <TextField
        v-model="contact.name"
        :label="t.residents.name"
        :name="`contacts[${index}].name`"
        :longest="50"
        :hint="t.residents.addressRule"
        v-bind="keeping(storedContact(contact.id)?.name)"
      />
      <SelectField
        v-model="contact.relation"
        :label="t.residents.relation"
        :name="`contacts[${index}].relation`"
        :choices="choicesOf(RELATIONS, t.residents.relations)"
      />
      <TextField
        v-model="contact.phone"
        :label="t.residents.phone"
        :name="`contacts[${index}].phone`"
        type="tel"
        :hint="t.residents.phoneRule"
        v-bind="keeping(storedContact(contact.id)?.phone)"
      />
      <button type="button" class="link danger" @click="removeContact(contact.id)">
        {{ t.residents.removeContact }}
      </button>
    </fieldset>
    <div v-if="form.contacts.length < MAX_CONTACTS">
      <button type="button" @click="addContact">
        {{ t.residents.addContact }}
      </button>
    </div>
  </FormDialog>
</template>

<style scoped>
fieldset {
  display: grid;
  grid-template-columns: minmax(0, 4fr) minmax(0, 3fr) minmax(0, 3.5fr) auto;
  align-items: start;
  gap: 10px;
  margin: 0;
  border: 1px solid var(--line);
  border-radius: 6px;
}
legend {
  color: var(--muted);
}
fieldset .link {
  margin-top: 28px;
}
@media (max-width: 700px) {
  fieldset {
    grid-template-columns: minmax(0, 1fr);
  }
  fieldset .link {
    justify-self: end;
    margin-top: 0;
  }
}
</style>

import type { InjectionKey, Ref } from 'vue';

/** The fields that the server has refused, each with the cause if it gave one. */
export const REFUSED_FIELDS: InjectionKey<Ref<Map<string, string | undefined>>> = Symbol();

export interface Choice<Value> {
  value: Value;
  label: string;
}

export function choicesOf<Value extends string>(
  values: readonly Value[],
  labels?: Record<Value, string>,
): Choice<Value>[] {
  return values.map((value) => ({ value, label: labels?.[value] ?? value }));
}

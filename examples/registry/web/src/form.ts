import type { InjectionKey, Ref } from 'vue';

/** The fields that the server has refused, for the inputs of the form around them. */
export const REFUSED_FIELDS: InjectionKey<Ref<readonly string[]>> = Symbol();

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

// What a user has half filled in. It is kept in memory only, as it holds plaintext.
import { computed, type InjectionKey, provide, reactive, type Ref, shallowRef } from 'vue';
import { memberTitle, valueTitle } from '../language.js';
import { type Change, changesBetween, type Facts, isSame, merged } from './merge.js';

interface Draft {
  /** Whether the form opened with what was typed into it earlier. */
  isRestored: boolean;
  /** What others have saved since the draft was begun. */
  changes: Ref<Change[]>;
  /** Reads the row anew, and puts the user's own changes on top of it. */
  catchUp(): Promise<void>;
  discard(): void;
}

/** For the dialog that shows the form. */
export const DRAFT: InjectionKey<Draft> = Symbol();

const drafts = new Map<string, unknown>();

/** By screen: the row that its form has open, or `{}` for a new one. */
export const openForms = new Map<string, Ref<{ row?: unknown } | undefined>>();

export function forgetDrafts(): void {
  drafts.clear();
  openForms.clear();
}

interface Form<Row, Values> {
  /** Names the form and its row. */
  key: string;
  row: Row | undefined;
  valuesOf(row: Row | undefined): Values;
  reload(row: Row): Promise<Row | undefined>;
  /** Default: the form's values. */
  factsOf?(row: Row): Facts;
}

const copy = <T>(value: T): T => JSON.parse(JSON.stringify(value));

/**
 * A form's values, which last until it is saved or cancelled. `base` is the row that they change,
 * and `seen()` its values, by which the server knows a stale save.
 */
export function useDraft<Row, Values extends object>(options: Form<Row, Values>) {
  const { key, row, valuesOf, reload } = options;
  const begin = () => ({
    first: row,
    base: shallowRef(row) as Ref<Row | undefined>,
    form: reactive(copy(valuesOf(row))) as Values,
  });
  const earlier = drafts.get(key) as ReturnType<typeof begin> | undefined;
  const isRestored = earlier !== undefined && !isSame(earlier.form, valuesOf(earlier.base.value));
  const { first, base, form } = isRestored ? earlier : begin();
  drafts.set(key, { first, base, form });
  const seen = (): Values => valuesOf(base.value);

  function factsOf(row: Row): Facts {
    const members = Object.entries(valuesOf(row)).map(([name, value]) => [
      memberTitle(name),
      [value].flat().map((item) => ({ text: valueTitle(name, item) })),
    ]);
    return options.factsOf?.(row) ?? Object.fromEntries(members);
  }

  async function catchUp(): Promise<void> {
    // If the row has gone, or the server is out of reach, the next save says so.
    const latest = row && (await reload(row).catch(() => undefined));
    if (!latest) return;
    Object.assign(form, copy(merged(seen(), form, valuesOf(latest))));
    base.value = latest;
  }

  if (isRestored) void catchUp();
  provide(DRAFT, {
    isRestored,
    changes: computed(() => (first ? changesBetween(factsOf(first), factsOf(base.value!)) : [])),
    catchUp,
    discard: () => drafts.delete(key),
  });
  return { form, base, seen };
}

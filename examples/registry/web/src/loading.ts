import { type Ref, shallowReactive, shallowRef, watch } from 'vue';
import { openForms } from './forms/drafts.js';

export interface Loading<Data> {
  data: Data | undefined;
  error: unknown;
  busy: boolean;
  reload(): Promise<void>;
}

/** Runs `load`, and again when one of `inputs` changes. Only the latest answer counts. */
export function useLoading<Data>(load: () => Promise<Data>, inputs?: () => unknown): Loading<Data> {
  let latest = 0;
  const state = shallowReactive<Loading<Data>>({
    data: undefined,
    error: undefined,
    busy: true,
    async reload() {
      const turn = ++latest;
      Object.assign(state, { busy: true, error: undefined });
      const outcome = await load().then(
        (data) => ({ data }),
        (error: unknown) => ({ data: undefined, error }),
      );
      if (turn === latest) Object.assign(state, outcome, { busy: false });
    },
  });
  watch(inputs ?? [], state.reload, { deep: true });
  void state.reload();
  return state;
}

/**
 * The row that a form has open: `{}` for a new one. It is open again after a new login. The list
 * reloads when the form closes.
 */
export function useEditing<Row>(screen: string, list: Loading<unknown>) {
  if (!openForms.has(screen)) openForms.set(screen, shallowRef());
  const editing = openForms.get(screen) as Ref<{ row?: Row } | undefined>;
  function closeForm(): void {
    editing.value = undefined;
    void list.reload();
  }
  return { editing, closeForm };
}

import { shallowRef } from 'vue';

const SHOWN_FOR = 3000;
let timer: ReturnType<typeof setTimeout> | undefined;

/** The outcome of a form that is no longer there. A problem stays until it is closed. */
export const notice = shallowRef<{ text: string; isProblem: boolean }>();

export function announce(text: string, isProblem = false): void {
  notice.value = { text, isProblem };
  clearTimeout(timer);
  if (!isProblem) timer = setTimeout(() => (notice.value = undefined), SHOWN_FOR);
}

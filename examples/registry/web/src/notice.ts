import { ref } from 'vue';

const SHOWN_FOR = 3000;
let timer: ReturnType<typeof setTimeout> | undefined;

/** Whether a form has just been saved. The list behind it may show no change. */
export const justSaved = ref(false);

export function announceSaved(): void {
  justSaved.value = true;
  clearTimeout(timer);
  timer = setTimeout(() => (justSaved.value = false), SHOWN_FOR);
}

const DOUBLE_TAP = { milliseconds: 500, pixels: 30 };

/**
 * A listener for clicks, in their capture phase. When a button removes or adds something, the
 * second tap of a double tap lands on whatever has moved under the finger. That tap is dropped.
 */
export function steadyClicks(): (click: MouseEvent) => void {
  let last: { time: number; x: number; y: number; button: Element } | undefined;
  return (click) => {
    // A key, or a label that passes its click on.
    if (click.detail === 0) return;
    const { timeStamp: time, clientX: x, clientY: y } = click;
    const button = (click.target as Element).closest('button[type=button]');
    const isRepeat =
      last &&
      time - last.time < DOUBLE_TAP.milliseconds &&
      Math.hypot(x - last.x, y - last.y) < DOUBLE_TAP.pixels;
    if (isRepeat && button !== last!.button) {
      click.preventDefault();
      click.stopPropagation();
    } else last = button ? { time, x, y, button } : undefined;
  };
}

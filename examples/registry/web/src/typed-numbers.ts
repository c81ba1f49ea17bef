// People group digits, and a Chinese input method makes them full-width.

/** An ID number or a phone, as it is stored. */
export function storedNumber(typed: string): string {
  return typed
    .normalize('NFKC')
    .replace(/[\s\p{Pd}]/gu, '')
    .toUpperCase();
}

/** What to search for. A short group such as `3-201` may be part of an address, and stays. */
export function searchText(typed: string): string {
  const [text, number] = [typed.trim(), storedNumber(typed)];
  const isNumber =
    /^\+?\d+X?$/.test(number) && (number.length >= 7 || number.length === text.length);
  return isNumber ? number : text;
}

/**
 * A copy for a text that outlives its request. In V8 a slice of a string, or a string joined from
 * slices, keeps its whole parent alive: a member's name can hold on to a body of a megabyte.
 */
export function detached(text: string): string {
  return JSON.parse(JSON.stringify(text)) as string;
}

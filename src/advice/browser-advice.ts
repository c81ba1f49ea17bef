// What a page has of server-advice.ts.

export const EXACT_MEND = '';
export const SECOND_TRANSFORMER_MEND = '';
export const CERTIFICATE_MEND = '';
export const SPACE_MEND = '';

export function missingKeyAdvice(): string {
  return 'Make a key with: npx koa-field-crypt keygen';
}

// Mends that speak of a server's files, shell and options, for messages that the client shares.
// A page has none of those, so package.json gives it browser-advice.ts in place of this file.

/** What makes the search, and so each of its refusals and warnings, needless. */
export const EXACT_MEND: string =
  '. A server sends only what a DTO declares, with no such search, under ' +
  'fieldCrypto({ exact: true }), or { exact: true } on the route';

export const SECOND_TRANSFORMER_MEND: string =
  ". Leave it out of the server's bundle, or set the bundler's mainFields to ['main', 'module']";

export const CERTIFICATE_MEND: string =
  '. Take its public key out with: openssl x509 -in cert.pem -pubkey -noout';

export const SPACE_MEND: string =
  ', such as the carriage return that a shell keeps from a file with Windows line ends. ' +
  'Remove that, and keep the key';

let findCause: (() => string | undefined) | undefined;

/** The server can look at its files; the client, which shares the key readers, cannot. */
export function explainMissingKeysWith(finder: () => string | undefined): void {
  findCause = finder;
}

/** What to tell someone whose key is absent. A new key is the wrong mend for a file that has one. */
export function missingKeyAdvice(command = 'keygen'): string {
  return (
    findCause?.() ??
    'If it is in a .env file, check that the file is loaded, and is not saved as UTF-16 or with a ' +
      `byte-order mark. If you have no key yet, make one with: npx koa-field-crypt ${command}`
  );
}

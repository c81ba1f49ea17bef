// A caller under each scheme, which checks every answer's digest or signature.
import { dec, enc, md5, send, signedPeer } from '../../support/peers.js';

export const SCHEMES = ['classic', 'signed'] as const;

/** Stands for a value that is ciphertext on the wire, in a request or in an expected answer. */
export const hidden = (value: string | number) => ({ $hidden: String(value) });

export const hiddenNumber = (value: number) => ({ $hidden: value });

function replaceHidden(value, replace) {
  return JSON.stringify(value, (_, member) =>
    member?.$hidden === undefined ? member : replace(member.$hidden),
  );
}

/** `value` with what it hides in clear. */
export const inClear = (value) => JSON.parse(replaceHidden(value, (plain) => plain));

export function caller(scheme: (typeof SCHEMES)[number], baseUrl: string) {
  const peer = signedPeer('partner-1');
  const isSigned = scheme === 'signed';
  const encrypt = (value) => (isSigned ? peer.enc(value) : enc(String(value)));

  /** Classic's plaintext has no types: only text that a number would be written as counts as one. */
  function decryptClassic(text: string) {
    const plain = dec(text);
    return /^\d{1,6}(\.\d*[1-9])?$/.test(plain) ? Number(plain) : plain;
  }

  function reveal(_, value) {
    if (typeof value !== 'string') return value;
    if (!(isSigned ? /^[\w-]{43,}$/ : /^([0-9a-f]{32})+$/).test(value)) return value;
    try {
      return { $hidden: isSigned ? peer.dec(value) : decryptClassic(value) };
    } catch {
      return value;
    }
  }

  return async function call(method: string, path: string, body?, token?: string) {
    const authorization = token && `Bearer ${token}`;
    const wire = typeof body === 'string' ? body : body && replaceHidden(body, encrypt);
    const init = isSigned
      ? peer.sign(method, path, wire, { authorization })
      : {
          method,
          body: wire,
          headers: {
            ...(authorization && { authorization }),
            ...(wire && { 'content-type': 'application/json' }),
            ...(wire && { md5: md5(replaceHidden(body, (plain) => String(plain))) }),
          },
        };
    const answer = await send(baseUrl + path, init);
    const sealed = isSigned
      ? peer.verifies(init, answer)
      : answer.headers.get('md5') === md5(answer.text);
    return { ...answer, sealed, data: answer.json && JSON.parse(answer.text, reveal) };
  };
}

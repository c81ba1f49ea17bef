// Server only: PKCS#8 (RFC 5208) and SEC1 (RFC 5915), beside SPKI. Whatever else a key file may
// hold is named, because its owner needs to convert it and not to replace it.
import { pointOf } from '../curve.js';
import { beginsWith, contentHex, type Element, elementsOf, sequenceOf, TAG } from '../der.js';
import { CERTIFICATE, type FoundKey, type KeyFiles, other } from './found-key.js';
import { EC_OID, isSm2Algorithm, isSm2Curve, pointHex } from './spki.js';

const ENCRYPTED = other(
  'a key encrypted with a passphrase. Decrypt it with: openssl pkey -in key.pem',
);
// GmSSL 3 derives the file's key with an HMAC-SM3 that `openssl pkey` does not know.
const GMSSL_PRF_OID = '2a811ccf5501831102';
const BY_GMSSL = other(
  'a key encrypted with a passphrase by GmSSL. Decrypt it with examples/gmssl/open-key.mjs',
);
const PKCS12 = other(
  'a PKCS#12 file (.pfx, .p12). Take its key out with: openssl pkcs12 -in key.pfx -nocerts -nodes ' +
    '(add -legacy if it says "unsupported")',
);
const RSA = other('an RSA key');

const NAMES_BY_OID = new Map([
  ['2a864886f70d010101', 'an RSA key'],
  ['2a864886f70d01010a', 'an RSA key'],
  ['2a8648ce380401', 'a DSA key'],
  ['2b656e', 'an X25519 key'],
  ['2b6570', 'an Ed25519 key'],
  ['2a8648ce3d030107', 'a key on another curve, P-256'],
  ['2b81040022', 'a key on another curve, P-384'],
  ['2b81040023', 'a key on another curve, P-521'],
  ['2b8104000a', 'a key on another curve, secp256k1'],
]);

/** Undefined if the parameters are SM2's. */
function otherCurve(parameters: Element | undefined): FoundKey | undefined {
  if (isSm2Curve(parameters)) return undefined;
  return other(NAMES_BY_OID.get(contentHex(parameters)) ?? 'a key on another curve');
}

function otherAlgorithm(identifier: Element): FoundKey | undefined {
  if (isSm2Algorithm(identifier)) return undefined;
  const [algorithm, parameters] = elementsOf(identifier.content);
  const oid = contentHex(algorithm);
  if (oid === EC_OID) return otherCurve(parameters);
  return other(NAMES_BY_OID.get(oid) ?? 'a key of another algorithm');
}

function readSec1(members: Element[]): FoundKey | undefined {
  if (!beginsWith(members, TAG.integer, TAG.octetString)) return undefined;
  const inside = (tag: number): Element | undefined => {
    const wrapper = members.find((member) => member.tag === tag);
    return wrapper && elementsOf(wrapper.content)[0];
  };
  const [parameters, point] = [inside(TAG.context0), inside(TAG.context1)];
  if (!parameters && point && !pointOf(pointHex(point))) return otherCurve(undefined);
  return (parameters && otherCurve(parameters)) ?? { kind: 'private', hex: contentHex(members[1]) };
}

function readDer(bytes: Uint8Array): FoundKey | undefined {
  const members = sequenceOf(bytes);
  const [first, second, third] = members;
  const { integer, sequence, bitString, octetString, oid } = TAG;
  if (beginsWith(members, sequence, bitString)) {
    return otherAlgorithm(first!) ?? { kind: 'public', hex: pointHex(second) };
  }
  if (beginsWith(members, integer, sequence, octetString)) {
    return otherAlgorithm(second!) ?? readSec1(sequenceOf(third!.content));
  }
  if (beginsWith(members, sequence, octetString)) {
    return contentHex(first).includes(GMSSL_PRF_OID) ? BY_GMSSL : ENCRYPTED;
  }
  if (beginsWith(members, sequence, sequence, bitString)) {
    const isEnvelope = beginsWith(elementsOf(first!.content), oid);
    return isEnvelope ? other('an enveloped key (GB/T 35276), which is encrypted') : CERTIFICATE;
  }
  if (beginsWith(members, integer, sequence)) return PKCS12;
  if (beginsWith(members, integer, integer)) return RSA;
  if (beginsWith(members, oid)) return other('a PKCS#7 file (.p7b) of certificates');
  const start = contentHex({ tag: 0, content: bytes.subarray(0, 5) });
  // BouncyCastle writes PKCS#12 with an open length, which is not DER.
  if (start === '3080020103') return PKCS12;
  if (/^(feedfeed|cececece)/.test(start) && bytes.length > 65) {
    return other('a Java key store (.jks). Convert it to PKCS#12 with keytool, then to PEM');
  }
  return readSec1(members);
}

function nameBlock(label: string, body: string): FoundKey | undefined {
  if (body.includes('ENCRYPTED')) return ENCRYPTED;
  return /SSH|PGP/.test(label) ? other('an SSH or PGP key') : undefined;
}

function nameText(text: string): FoundKey | undefined {
  const isFileName = /\.(pem|key|der|pub|crt|cer|pfx|p12)$/i.test(text);
  return isFileName ? other("a file's name. Give its contents") : undefined;
}

function nameBytes(bytes: Uint8Array): FoundKey | undefined {
  if (bytes.length === 0) return other('no bytes. Is its file empty?');
  return bytes[0] === TAG.sequence ? other('DER that is damaged or cut short') : undefined;
}

function nameObject(given: object): FoundKey | undefined {
  // As node:crypto takes an encrypted key.
  return 'passphrase' in given ? ENCRYPTED : undefined;
}

export const ALL_KEY_FILES: KeyFiles = { readDer, nameBlock, nameText, nameBytes, nameObject };

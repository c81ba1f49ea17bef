// SPKI (RFC 5480): the one kind of key file that a page reads.
import { CURVE, fixedHex } from '../curve.js';
import { beginsWith, contentHex, type Element, elementsOf, sequenceOf, TAG } from '../der.js';
import { type FoundKey, other } from './found-key.js';

export const EC_OID = '2a8648ce3d0201';
const SM2_OID = '2a811ccf5501822d';

/** Whether a curve's parameters are SM2's, by name or spelt out. */
export function isSm2Curve(parameters: Element | undefined): boolean {
  const hex = contentHex(parameters);
  // The base point may be compressed.
  const { p, a, b, n, Gx } = CURVE;
  return hex === SM2_OID || [p, a, b, n, Gx].every((number) => hex.includes(fixedHex(number)));
}

export function isSm2Algorithm(identifier: Element): boolean {
  const [algorithm, parameters] = elementsOf(identifier.content);
  const oid = contentHex(algorithm);
  // Some Chinese toolkits put the curve's identifier in the algorithm's place.
  return oid === EC_OID ? isSm2Curve(parameters) : oid.startsWith(SM2_OID);
}

/** A BIT STRING begins with its count of unused bits. */
export function pointHex(bits: Element | undefined): string {
  return contentHex(bits).replace(/^00/, '');
}

/** Undefined if the bytes are no SEQUENCE. */
export function readSpki(bytes: Uint8Array): FoundKey | undefined {
  const members = sequenceOf(bytes);
  const [algorithm, point] = members;
  if (!algorithm) return undefined;
  return beginsWith(members, TAG.sequence, TAG.bitString) && isSm2Algorithm(algorithm)
    ? { kind: 'public', hex: pointHex(point) }
    : other('a private key, a certificate, or a key of another algorithm or curve');
}

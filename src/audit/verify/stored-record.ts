import { nodePlatform } from '../../ciphers/platforms/node-platform.js';
import { classOf, isObject, type Members } from '../../dto/members.js';
import { CHAIN, COVERED, type Covered, type Link, TAG, tagOf } from '../format.js';
import type { TagKeys } from '../keys.js';

/** A record whose tag is right. */
export interface Genuine extends Link {
  fault?: undefined;
  chain: string;
  previousTime: number;
  previousTag: string | null;
}

/** Any other, with the place that it claims. */
interface Faulty {
  fault: 'changed' | 'unknown-key';
  chain: string;
  seq: number;
}

/** Drivers give integers as numbers, text, bigints or decimals, and some give text as bytes. */
function textOf(value: unknown): string | null {
  if (value === null || value === undefined) return null;
  if (!isObject(value)) return String(value);
  if (ArrayBuffer.isView(value)) {
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString();
  }
  return classOf(value) ? String(value) : '';
}

export function checkRecord(keys: TagKeys, row: unknown): Genuine | Faulty {
  const members: Members = isObject(row) ? row : {};
  const record = {} as Record<keyof Covered, string | null>;
  // Empty text would have the tag of a null.
  let hasEmpty = false;
  for (const name of COVERED) if ((record[name] = textOf(members[name])) === '') hasEmpty = true;
  const tag = textOf(members.tag) ?? '';
  const keyId = TAG.exec(tag)?.[1];
  const key = keyId === undefined ? undefined : keys.get(keyId);
  const [chain, seq] = [record.chain ?? '', Number(record.seq)];
  if (key && !hasEmpty && nodePlatform.sameText(tag, tagOf(record, keyId!, key))) {
    const [time, previousTime] = [Number(record.time), Number(record.previousTime)];
    return { chain, seq, time, tag, previousTime, previousTag: record.previousTag };
  }
  return {
    fault: keyId !== undefined && !key ? 'unknown-key' : 'changed',
    chain: CHAIN.test(chain) ? chain : '',
    seq: Number.isSafeInteger(seq) ? seq : 0,
  };
}

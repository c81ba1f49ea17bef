// The stored format fa1. docs/audit.md describes it, and a frozen sample holds it.
import { nodePlatform } from '../ciphers/platforms/node-platform.js';
import type { AuditRecord } from './types.js';

/** The members that a tag covers, in their order. */
export const COVERED = [
  'chain',
  'seq',
  'time',
  'realm',
  'userId',
  'peer',
  'ip',
  'route',
  'action',
  'detail',
  'previousTime',
  'previousTag',
] as const;

export type Covered = Record<(typeof COVERED)[number], string | number | null>;

/** The last record of a chain, as far as its successor and a checkpoint need it. */
export type Link = Pick<AuditRecord, 'seq' | 'time' | 'tag'>;

export const MAX_TEXT_LENGTH = 255;
export const MAX_DETAIL_LENGTH = 16_000;

export const CHAIN = /^[0-9a-f]{32}$/;
export const TAG = /^fa1\.([\w-]{1,32})\.[0-9a-f]{64}$/;

/** No member is empty or holds a line break, so the lines cannot blur. */
export function tagOf(record: Covered, keyId: string, key: Uint8Array): string {
  const prefix = `fa1.${keyId}.`;
  let lines = prefix;
  for (const name of COVERED) lines += `\n${record[name] ?? ''}`;
  return prefix + nodePlatform.hmacSm3Hex(key, lines);
}

function escaped(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

// Databases refuse or change NUL, lone surrogates, whatever their charset lacks, trailing spaces
// and empty text. One such record would block the queue, or read back as tampered with.

/** JSON text in printable ASCII, with the same meaning. */
export function asciiJson(json: string): string {
  return json.replace(/[^ -~]/g, escaped);
}

/** Any text, as a column other than `detail` holds it. */
export function columnText(text: string | undefined): string | null {
  if (!text) return null;
  const ascii = text.slice(0, MAX_TEXT_LENGTH).replace(/[^ -~]|\\(?=u)| $/g, escaped);
  return ascii.length > MAX_TEXT_LENGTH ? ascii.slice(0, MAX_TEXT_LENGTH).trimEnd() : ascii;
}

export function checkpointText(chain: string, last: Link | undefined): string {
  return last ? `fa1:${chain}:${last.seq}:${last.time}:${last.tag}` : `fa1:${chain}:0`;
}

const CHECKPOINT =
  /^fa1:([0-9a-f]{32}):(?:0|([1-9]\d{0,14}):(\d{1,15}):(fa1\.[\w-]{1,32}\.[0-9a-f]{64}))$/;

/** Undefined if the text is no checkpoint. One from before the first record has no `last`. */
export function readCheckpoint(text: string): { chain: string; last?: Link } | undefined {
  const [, chain, seq, time, tag] = CHECKPOINT.exec(text.trim()) ?? [];
  if (!chain) return undefined;
  return tag ? { chain, last: { seq: Number(seq), time: Number(time), tag } } : { chain };
}

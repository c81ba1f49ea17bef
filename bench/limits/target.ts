// The server under trial, in a process of its own, and the ways to call it.
import { sm2 } from 'koa-field-crypt';
import { send } from '../../test/support/peers.js';
import { forkServer } from '../server-process.js';
import type { Report } from './watch.js';

export const HEAP_MB = 256;
export const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

interface Bounds {
  /** The size of the input. The heap may grow only in line with it. */
  bytes?: number;
  /** The most CPU time, in units of what the server takes to echo a megabyte of small rows. */
  echoes?: number;
  /** Whether the server must afterwards hold no more than before. */
  keepsNothing?: boolean;
}

export type Trial = [label: string, expected: string, run: () => Promise<string>, bounds?: Bounds];

const keys = sm2.generateKeyPair();
export const { publicKey } = keys;

const flags = [`--max-old-space-size=${HEAP_MB}`];
const fork = () => forkServer(new URL('server.ts', import.meta.url), [keys.privateKey], flags);
export let server = await fork();

export async function restart(): Promise<void> {
  server.kill();
  server = await fork();
}

export const urlOf = (path: string): string => server.url + path;

export function outcomeOf({ status, json }: Awaited<ReturnType<typeof send>>): string {
  return `${status} ${json?.error ?? ''}`.trim();
}

export const call = async (path: string, init?: RequestInit) =>
  outcomeOf(await send(urlOf(path), init));

export const report = async (): Promise<Report> => (await send(urlOf('/report'))).json;

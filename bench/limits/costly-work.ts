// Requests and responses that are small, and could yet cost seconds or the whole heap.
import { md5 } from '../../test/support/peers.js';
import { call, type Trial } from './target.js';

function post(path: string, body: unknown): () => Promise<string> {
  const text = JSON.stringify(body);
  const headers = { 'content-type': 'application/json', md5: md5(text) };
  return () => call(path, { method: 'POST', headers, body: text });
}

/** The unit of CPU time. */
export const echoMegabyte = post('/echo', { rows: Array(50_000).fill({ id: 1, name: 'a' }) });

const response = (name: string) => () => call(`/responses/${name}`);
const listOf = (text: string) => ({
  names: Array(Math.floor(950_000 / (Buffer.byteLength(text) + 3))).fill(text),
});
// To sort these marks into their canonical order takes quadratic time.
const marks = { text: `a${'\u0301'.repeat(50_000)}${'\u0316'.repeat(50_000)}` };

const CYCLE = '500 NOT_SERIALIZABLE';

const trials: [label: string, expected: string, run: () => Promise<string>, echoes: number][] = [
  ['a cycle beside 10,000 rows', CYCLE, response('cycle'), 2],
  ['a cycle of new wrappers', CYCLE, response('wrappers'), 10],
  ['a cycle of getters', CYCLE, response('getters'), 10],
  ['one object tripled 15 times', CYCLE, response('tripled'), 10],
  ['a total that holds 300,000 instances', '200', response('total'), 5],
  ['a summary of 300,000 instances', '200', response('summary'), 10],
  ['10,000 instances that share a table', '200', response('table'), 8],
  ['5,000 rows with a name each', '200', response('names'), 4],
  ['5,000 rows that each wrap one long list', '500 NOT_SERIALIZABLE', response('lists'), 10],
  ['an async refine that rejects', '500 INTERNAL_ERROR', post('/refine/1', { name: 'a' }), 2],
  ['two that reject', '500 INTERNAL_ERROR', post('/refine/2', { name: 'a' }), 2],
  ['200 kB of marks in lookup', '200', post('/vault/lookup', marks), 2],
  ['200 kB of marks in seal', '200', post('/vault/rows', [marks]), 2],
  ['200 kB of marks as a TOTP code', '200', post('/totp', marks), 2],
  ["200 kB of marks in the registry's search", '200', post('/search', marks), 2],
  ['950 kB of emoji under a mask', '200', post('/masked', listOf('😀!@#')), 3],
  ['the same with stars', '200', post('/masked', listOf('😀*@#')), 3],
  ['the same with accents', '200', post('/masked', listOf('e\u0301*@#')), 10],
];

export const costlyTrials = trials.map(([label, expected, run, echoes]): Trial => [
  `work: ${label}`,
  expected,
  run,
  { echoes },
]);

// In V8 a slice of a string keeps the whole alive, so a remembered name can hold a whole body.
import { gzipSync } from 'node:zlib';
import { md5, signedPeer } from '../../test/support/peers.js';
import { SECRET } from '../work.js';
import { call, type Trial } from './target.js';

const partner = signedPeer('partner', SECRET);
// One Chinese character makes the text two bytes a character.
const PADDING = '名'.padEnd(1e6, 'x');
const HEADERS = { 'content-type': 'application/json', 'content-encoding': 'gzip' };

let serial = 0;
// Each request must be refused before its names are used as keys, which copies them.
const withNewName = (others = '') => `{"some_member_name_${serial++}":"${PADDING}"${others}}`;

/** Each request that is kept costs 2 MB, so these few show what 125 would do. */
function repeated(label: string, expected: string, send: (at: number) => Promise<string>): Trial {
  async function run(): Promise<string> {
    const outcomes = new Set<string>();
    for (let at = 20; at > 0; at--) outcomes.add(await send(at));
    return [...outcomes].join(', ');
  }
  return [`kept text: ${label}`, expected, run, { keepsNothing: true }];
}

function post(path: string, text: string, digested = ''): Promise<string> {
  const headers = { ...HEADERS, md5: md5(digested) };
  return call(path, { method: 'POST', headers, body: gzipSync(text) });
}

export const keptTextTrials: Trial[] = [
  repeated('a new name in each megabyte', '400 INTEGRITY_FAILED', () =>
    post('/echo', withNewName()),
  ),
  repeated('the same at the login', '400 INTEGRITY_FAILED', () =>
    post('/encrypting-auth/login', withNewName()),
  ),
  repeated('the same under signed', '400 NOT_CIPHERTEXT', () =>
    call('/note', partner.sign('POST', '/note', withNewName(',"contacts":{"phones":"a"}'))),
  ),
  repeated('a name of a megabyte at each place in a row', '200', (place) => {
    const before = Array.from({ length: place }, (_, at) => `"m${at}":0,`).join('');
    return post('/rows', `{${before}"${PADDING}${place}":0}`);
  }),
];

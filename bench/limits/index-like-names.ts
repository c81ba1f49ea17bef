// V8 gives an object that is assigned a member named "999" room for over a thousand elements:
// 12 kB for ten bytes of input. These trials send such names wherever an object is built or copied.
import { enc, md5, signedPeer } from '../../test/support/peers.js';
import { KEY, SECRET } from '../work.js';
import { call, FORM, type Trial } from './target.js';

const JSON_TYPE = { 'content-type': 'application/json' };
const partner = signedPeer('partner', SECRET);

const listOf = (item: string, bytes = 300_000) =>
  `[${Array(Math.floor(bytes / (item.length + 1))).fill(item)}]`;
const list = listOf('{"999":0}');
const json = `{"a":${list}}`;

/** A form or query, and the JSON that classic's digest covers. */
function pairs(count: number): [text: string, json: string] {
  const names = Array.from({ length: count }, (_, at) => `m${at}`);
  const members = names.map((name) => `"${name}":{"999":"0"}`);
  return [names.map((name) => `${name}.999=0`).join('&'), `{${members}}`];
}
const [form, formJson] = pairs(20_000);
const [query, queryJson] = pairs(1200);

function post(label: string, expected: string, path: string, body: string, plain = body): Trial {
  const headers = { ...(body === form ? FORM : JSON_TYPE), md5: md5(plain) };
  return [
    label,
    expected,
    () => call(path, { method: 'POST', headers, body }),
    { bytes: body.length },
  ];
}

function postSigned(label: string, path: string, body: string): Trial {
  return [label, '200', () => call(path, partner.sign('POST', path, body)), { bytes: body.length }];
}

const details = (text: string) => JSON.stringify({ details: text });

const trials: Trial[] = [
  post('JSON, echoed', '200', '/echo', json),
  postSigned('signed JSON, echoed', '/echo', json),
  post('JSON with a wrong digest', '400 INTEGRITY_FAILED', '/echo', json, ''),
  post('among other names', '200', '/echo', `{"a":${listOf('{"a":0,"0":0,"999":0,"1999":0}')}}`),
  post('nested', '200', '/echo', `{"a":${listOf('{"999":{"999":{"999":0}}}')}}`),
  post('on DTO instances', '200', '/note', `{"contacts":${list}}`),
  post('a form, echoed', '200', '/echo', form, formJson),
  [
    'a query, echoed',
    '200',
    () => call(`/echo?${query}`, { headers: { md5: md5(queryJson) } }),
    { bytes: query.length },
  ],
  post("in a classic 'json' field", '200', '/note', details(enc(list, KEY)), details(list)),
  postSigned("in a signed 'json' field", '/note', details(partner.encText(list))),
  post('rows of an encrypted response', '200', '/rows', list),
  post('rows of a plain response', '200', '/plain', list),
  post('beside an instance on an unmarked route', '200', '/unmarked', json),
  post('30,000 rows to seal', '200', '/vault/rows', `[${Array(30_000).fill('{"999":0}')}]`),
  ...['/auth/login', '/encrypting-auth/login'].flatMap((path) => [
    post(`JSON to ${path}`, '400 VALIDATION_FAILED', path, json),
    post(`a form to ${path}`, '400 VALIDATION_FAILED', path, form, formJson),
  ]),
  post('JSON to /auth/refresh', '400 VALIDATION_FAILED', '/auth/refresh', json),
];

export const nameTrials = trials.map(([label, ...rest]): Trial => [`"999": ${label}`, ...rest]);

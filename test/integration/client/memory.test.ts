import { expect, it } from 'vitest';
import { run } from '../../support/processes.js';

// Built in the ordinary way, an object with a member "999" takes 12 KB, and these 360 MB.
const PROGRAM = `
  import { classic, createClient, EncryptField } from 'koa-field-crypt/client';

  class Row {}
  EncryptField()(Row.prototype, 'name');
  const rows = Array(30_000).fill('{"999":0}');
  const asList = '{"rows":[' + rows + ']}';
  const asMap = '{"token":"t",' + rows.map((row, at) => '"r' + at + '":' + row) + '}';
  const kept = [];

  for (const dialect of ['json', 'gson']) {
    const api = createClient({
      baseUrl: 'http://api.invalid',
      scheme: classic({ key: '0'.repeat(31) + '1', dialect, digest: false }),
      auth: { encrypt: false },
      fetch: async () => new Response('{"data":' + asMap + '}'),
      onExchange: (exchange) => kept.push(exchange),
    });
    const answer = { status: 200, headers: {}, body: asList };
    const request = api.prepare('POST', '/', { body: JSON.parse(asList), encrypt: Row });
    console.log(request.body === asList, request.open(answer).rows.length);
    console.log(api.prepare('GET', '/', { decrypt: { rows: Row } }).open(answer).rows.length);
    console.log(Object.keys(await api.login(JSON.parse(asMap))).length);
  }`;

it('keeps memory in line with a message whose names look like indexes', async () => {
  const flags = ['--max-old-space-size=200', '--input-type=module'];
  const output = await run(process.execPath, [...flags, '--eval', PROGRAM]);
  expect(output).toBe('true 30000\n30000\n30001\n'.repeat(2));
});

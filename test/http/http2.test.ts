import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import { expect, onTestFinished, test } from 'vitest';
import { signed } from '../../src/index.js';
import { SECRET, signedPeer } from '../support/peers.js';
import { serveRoute } from '../support/route.js';

const BODY = '{"sex":"F"}';
const JSON_TYPE = 'application/json';

test.each([
  ['a signed body', JSON_TYPE, BODY, BODY, 200],
  ['a body that was not signed', JSON_TYPE, '', BODY, 401],
  ['a body that the parser does not read', 'text/plain', '', BODY, 415],
  ['no body', '', '', undefined, 200],
])('over HTTP/2 with no length, %s', async (_, type, signedBody, sent, status) => {
  const scheme = signed({ keys: { 'partner-1': SECRET } });
  const { app, seen } = await serveRoute([], () => ({}), { scheme });
  const server: any = createServer(app.callback()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const session = connect(`http://127.0.0.1:${server.address().port}`);
  onTestFinished(() => {
    session.destroy();
    server.close();
  });
  const { headers } = signedPeer().sign('POST', '/it', signedBody, { type });
  const head = { ':method': 'POST', ':path': '/it', ...headers };
  const call = session.request(head, { endStream: sent === undefined });
  if (sent) call.end(sent);
  const [answer] = await once(call.resume(), 'response');
  expect([answer[':status'], seen.length]).toEqual([status, Number(status === 200)]);
});

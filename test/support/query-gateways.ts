// What serverless adapters and gateways make of a query. Each takes and gives it without the `?`.
import querystring from 'node:querystring';
import { createServer, request } from 'node:http';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

function sorted(query: string) {
  const pairs = new URLSearchParams(query);
  pairs.sort();
  return String(pairs);
}

export const QUERY_REWRITES = {
  URLSearchParams: (query) => String(new URLSearchParams(query)),
  'URLSearchParams, sorted': sorted,
  'node:querystring, in reverse': (query) =>
    querystring.stringify(Object.fromEntries(Object.entries(querystring.parse(query)).reverse())),
  'lower-case escapes and bare brackets': (query) =>
    sorted(query).replace(/%../g, (one) =>
      /5[BD]/.test(one) ? decodeURI(one) : one.toLowerCase(),
    ),
};

/** A gateway in front of `upstream` until the test ends. Gives its URL. */
export async function queryGateway(upstream: string, rewrite = sorted) {
  const server = createServer((incoming, outgoing) => {
    const [, path, query] = /^([^?]*)\??(.*)$/.exec(incoming.url!)!;
    const { method, headers } = incoming;
    const options = { method, headers, path: query ? `${path}?${rewrite(query)}` : path };
    const passed = request(upstream, options, (answer) => {
      answer.pipe(outgoing.writeHead(answer.statusCode!, answer.headers));
    });
    incoming.pipe(passed);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

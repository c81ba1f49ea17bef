// Writes ready-made requests to bare sockets. An HTTP client would cost as much as plain Koa does,
// and hide the differences between the fast contenders.
import { connect } from 'node:net';

export interface Request {
  method: string;
  path: string;
  headers: Record<string, string>;
  body?: string;
}

export function requestBytes({ method, path, headers, body = '' }: Request): Buffer {
  const all = { host: 'localhost', ...headers, 'content-length': Buffer.byteLength(body) };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  return Buffer.from(`${method} ${path} HTTP/1.1\r\n${lines.join('')}\r\n${body}`);
}

/** Sends every request over `connections` sockets, and gives requests a second. All must get 200. */
export async function drive(
  port: number,
  requests: Buffer[],
  connections: number,
): Promise<number> {
  let sent = 0;
  const lane = () =>
    new Promise<void>((resolve, reject) => {
      const socket = connect({ port, host: '127.0.0.1', noDelay: true }, next);
      let awaited = 0;
      function next(): void {
        if (sent < requests.length) return void socket.write(requests[sent++]!);
        socket.end();
        resolve();
      }
      socket.on('error', reject).on('close', () => reject(new Error('The server hung up')));
      socket.on('data', (chunk) => {
        if (awaited === 0) {
          const headLength = chunk.indexOf('\r\n\r\n') + 4;
          const head = chunk.toString('latin1', 0, headLength);
          if (!head.startsWith('HTTP/1.1 200')) return reject(new Error(chunk.toString()));
          awaited = headLength + Number(/content-length: (\d+)/i.exec(head)![1]);
        }
        if ((awaited -= chunk.length) === 0) next();
      });
    });
  const start = performance.now();
  await Promise.all(Array.from({ length: connections }, lane));
  return requests.length / ((performance.now() - start) / 1000);
}

// A server in a process of its own, which reports on request how much memory it holds.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import type Koa from 'koa';

/** The child's side. */
export function serveParent(app: Koa): void {
  const server = app.listen(0, '127.0.0.1', () => {
    process.send!((server.address() as AddressInfo).port);
  });
  process.on('disconnect', () => process.exit());
  process.on('message', (message) => {
    if (message === 'collect') gc!();
    const { heapUsed, external } = process.memoryUsage();
    process.send!(heapUsed + external);
  });
}

/** The parent's side. `file` must call `serveParent`; `flags` are Node's. */
export async function forkServer(file: URL, args: string[] = [], flags: string[] = []) {
  const child = fork(file, args, { execArgv: [...process.execArgv, '--expose-gc', ...flags] });
  const [port] = (await once(child, 'message')) as [number];
  return {
    port,
    url: `http://127.0.0.1:${port}`,
    kill: () => void child.kill('SIGKILL'),
    /** Bytes of heap and buffers, now or after a collection. */
    async memory(when: 'collect' | 'now'): Promise<number> {
      child.send(when);
      return (await once(child, 'message'))[0];
    },
  };
}

export type ServerProcess = Awaited<ReturnType<typeof forkServer>>;

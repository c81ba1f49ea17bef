// One contender in a process of its own. On request it reports how much memory it holds.
import type { AddressInfo } from 'node:net';
import { type Contender, contenderApp } from './contenders.js';

const app = await contenderApp(process.argv[2] as Contender);
const server = app.listen(0, '127.0.0.1', () => {
  process.send!((server.address() as AddressInfo).port);
});

process.on('disconnect', () => process.exit());
process.on('message', (message) => {
  if (message === 'collect') gc!();
  const { heapUsed, external } = process.memoryUsage();
  process.send!(heapUsed + external);
});

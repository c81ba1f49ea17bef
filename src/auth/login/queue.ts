// Password logins wait here for their turn to hash. There is one queue, as there is one thread pool.
import type { Socket } from 'node:net';
import type { Context } from 'koa';
import { FieldCryptError } from '../../errors.js';
import { hashingThreads } from '../passwords/thread-pool.js';

/** Runs a login's costly step when its turn comes, or throws `BUSY` without running it. */
export type InTurn = <T>(step: () => Promise<T>) => Promise<T>;

interface Waiter {
  ip: string;
  socket: Socket | undefined;
  refuse(error: Error): void;
  /** Set once the login is ready for its turn. */
  turn?: { start(): void; cancel(error: Error): void };
}

// A few seconds of hashing at the default cost.
const WAITERS_PER_THREAD = 50;

const waiters = new Set<Waiter>();
let running = 0;

function busy(): FieldCryptError {
  return new FieldCryptError('BUSY', {
    detail:
      'createAuth: a login was dropped, as too many are waiting or its caller has gone; ' +
      'limit their rate, or raise UV_THREADPOOL_SIZE',
    headers: { 'Retry-After': '1' },
  });
}

function drop(waiter: Waiter): void {
  const error = busy();
  waiters.delete(waiter);
  waiter.refuse(error);
  waiter.turn?.cancel(error);
}

// A pipelined request's response has no socket yet, so Koa's `ctx.writable` would not tell.
function dropAbandoned(): void {
  for (const waiter of waiters) {
    if (waiter.socket?.destroyed || waiter.socket?.writableEnded) drop(waiter);
  }
}

/** Those whose address, and then whose connection, has the fewest logins waiting come first. */
function inFairOrder(): Waiter[] {
  const counts = new Map<unknown, number>();
  for (const { ip, socket } of waiters) {
    for (const source of [ip, socket]) counts.set(source, (counts.get(source) ?? 0) + 1);
  }
  const excess = (one: unknown, other: unknown): number => counts.get(one)! - counts.get(other)!;
  return [...waiters].sort((a, b) => excess(a.ip, b.ip) || excess(a.socket, b.socket));
}

function startTurns(): void {
  if (running >= hashingThreads()) return;
  dropAbandoned();
  const ready = inFairOrder().filter((waiter) => waiter.turn);
  for (const waiter of ready.slice(0, hashingThreads() - running)) {
    waiters.delete(waiter);
    running++;
    waiter.turn!.start();
  }
}

async function takeTurn<T>(waiter: Waiter, step: () => Promise<T>): Promise<T> {
  if (!waiters.has(waiter)) throw busy();
  await new Promise<void>((start, cancel) => {
    waiter.turn = { start, cancel };
    startTurns();
  });
  try {
    return await step();
  } finally {
    running--;
    startTurns();
  }
}

/** Runs `login`, which may take one turn. A full queue drops the last in its order with `BUSY`. */
export function queueLogin<T>(
  ctx: Context | undefined,
  login: (inTurn: InTurn) => Promise<T>,
): Promise<T> {
  return new Promise((resolve, refuse) => {
    const waiter: Waiter = { ip: ctx?.ip ?? '', socket: ctx?.req.socket, refuse };
    waiters.add(waiter);
    dropAbandoned();
    if (waiters.size > WAITERS_PER_THREAD * hashingThreads()) drop(inFairOrder().at(-1)!);
    if (!waiters.has(waiter)) return;
    login((step) => takeTurn(waiter, step))
      .finally(() => waiters.delete(waiter))
      .then(resolve, refuse);
  });
}

/** One step of hashing that waits among the logins. Work for no request counts as one address. */
export function inOwnTurn<T>(ctx: Context | undefined, step: () => Promise<T>): Promise<T> {
  return queueLogin(ctx, (inTurn) => inTurn(step));
}

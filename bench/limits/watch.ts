// Inside the server: what would have ended the process, and how high the heap has been.
import { GCProfiler } from 'node:v8';
import type { Middleware } from 'koa';

/** What happened since the report before. */
export interface Report {
  uncaught: string[];
  /** The heap's peak above where it started, in bytes. Garbage counts until it is collected. */
  growth: number;
  /** CPU time, in milliseconds. */
  cpu: number;
}

/** Answers `GET /report`. */
export function watch(): Middleware {
  const uncaught: string[] = [];
  process.on('uncaughtException', (error) => uncaught.push(`uncaught ${error}`));
  process.on('unhandledRejection', (error) => uncaught.push(`unhandled ${error}`));
  const profiler = new GCProfiler();
  let start = process.memoryUsage().heapUsed;
  let usage = process.cpuUsage();
  profiler.start();

  return async (ctx, next) => {
    if (ctx.path !== '/report') return next();
    const { user, system } = process.cpuUsage(usage);
    // The heap peaks just before a collection.
    const peaks = profiler.stop().statistics.map((run) => run.beforeGC.heapStatistics.usedHeapSize);
    const growth = Math.max(process.memoryUsage().heapUsed, ...peaks) - start;
    ctx.body = {
      uncaught: uncaught.splice(0),
      growth,
      cpu: (user + system) / 1000,
    } satisfies Report;
    gc!();
    start = process.memoryUsage().heapUsed;
    usage = process.cpuUsage();
    profiler.start();
  };
}

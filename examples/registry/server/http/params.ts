import type { Context } from 'koa';
import { found } from '../errors.js';

/** A path parameter. One of another shape names no row, and never reaches the database. */
export function param(ctx: Context, name: string, shape: RegExp): string {
  return found(shape.exec(ctx.params[name] ?? '')?.[0]);
}

// One decision among many rules and grants, timed alone: over HTTP it would drown in the noise.
import { strictEqual } from 'node:assert';
import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import Koa from 'koa';
import { accessRules } from 'koa-field-crypt';

const COUNT = 1000;
const ids = Array.from({ length: COUNT }, (_, index) => index);

const decide = accessRules(
  ids.map((id) => ({
    method: 'GET',
    path: id % 2 ? `/api/area${id % 20}/thing${id}/{id}` : `/api/area${id % 20}/thing${id}/**`,
    allow: { permissions: [`area${id % 20}:thing${id}:list`] },
  })),
);

// One grant in ten is a wildcard. The user is frozen, as `authenticate()` gives it.
const grants = ids.map((id) => `area${id % 20}:thing${id}:${id % 10 ? 'list' : '*'}`);
const user = Object.freeze({ id: 1, roles: Object.freeze([]), permissions: Object.freeze(grants) });

const app = new Koa();
const contexts = ids.map((id) => {
  const request = new IncomingMessage(new Socket());
  Object.assign(request, { method: 'GET', url: `/api/area${id % 20}/thing${id}/42` });
  const ctx = app.createContext(request, new ServerResponse(request));
  ctx.state.user = user;
  return ctx;
});

/** Seconds a decision takes, on average over every rule. */
export async function decisionTime(): Promise<number> {
  const passes = 100;
  let allowed = 0;
  const next = async () => void allowed++;
  const start = performance.now();
  for (let pass = 0; pass < passes; pass++) for (const ctx of contexts) await decide(ctx, next);
  const seconds = (performance.now() - start) / 1000;
  strictEqual(allowed, passes * COUNT);
  return seconds / allowed;
}

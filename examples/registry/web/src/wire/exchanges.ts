// The latest calls, in memory only: they hold plaintext.
import type { Exchange, PreparedRequest } from 'koa-field-crypt/client';
import { shallowRef } from 'vue';

const MOST_KEPT = 30;

/** Newest first. */
export const exchanges = shallowRef<Exchange[]>([]);

const seen = new WeakSet<PreparedRequest['open']>();

export function recordExchange(exchange: Exchange): void {
  // A resent request shares `open` with the original, and its outcome shows beside that.
  if (seen.has(exchange.request.open)) return;
  // The page asks this every few seconds, which would push every other call out.
  if (exchange.request.url.endsWith('/auth/me')) return;
  seen.add(exchange.request.open);
  exchanges.value = [exchange, ...exchanges.value].slice(0, MOST_KEPT);
}

/** Forgets the calls with this in their URL, or all. */
export function forgetExchanges(part = ''): void {
  exchanges.value = exchanges.value.filter(({ request }) => !request.url.includes(part));
}

/** The request as someone on the network might change it: in its body, or else in its query. */
export function altered(request: PreparedRequest): PreparedRequest {
  const { body, url } = request;
  if (typeof body !== 'string')
    return { ...request, url: `${url}${url.includes('?') ? '&' : '?'}x=1` };
  const changed = body.replace(/(?<=:")\w/, (first) => (first === 'A' ? 'B' : 'A'));
  return { ...request, body: changed === body ? `${body} ` : changed };
}

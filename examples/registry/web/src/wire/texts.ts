// An exchange, as the four texts that the panel shows.
import type { Exchange, FieldCryptError } from 'koa-field-crypt/client';
import { t } from '../language.js';

type Headers = Record<string, string>;

interface Message {
  part: 'request' | 'response';
  plain: string;
  sent: string;
}

export function targetOf({ request }: Exchange): string {
  const { pathname, search } = new URL(request.url);
  return pathname + search;
}

function plain(value: unknown): string {
  const hide = (name: string, member: unknown) =>
    (name === 'code' && typeof member === 'string') || /password|^(secret|uri|codes)$/i.test(name)
      ? t.value.wire.hidden
      : member;
  return JSON.stringify(value, hide, 2) ?? '';
}

function indented(body: unknown): string {
  try {
    return JSON.stringify(JSON.parse(String(body)), null, 2);
  } catch {
    return String(body ?? '');
  }
}

function headerLines(headers: Headers = {}): string {
  return Object.entries(headers)
    .filter(([name]) => /^(x-crypto-|authorization)/i.test(name))
    .map(([name, value]) => `${name}: ${value.length > 48 ? `${value.slice(0, 48)}…` : value}`)
    .join('\n');
}

/** The message with the data comes first. Its headers come last, so that the bodies line up. */
export function textsOf(exchange: Exchange): Message[] {
  const { request, response, input, data, error } = exchange;
  const join = (...parts: string[]): string => parts.filter(Boolean).join('\n');
  const sent = request.body ? indented(request.body) : `${request.method} ${targetOf(exchange)}`;
  const messages: Message[] = [
    { part: 'request', plain: plain(input), sent: join(sent, headerLines(request.headers)) },
    {
      part: 'response',
      plain: error ? (error as FieldCryptError).code : plain(data),
      sent: join(indented(response?.body), headerLines(response?.headers)),
    },
  ];
  return request.method === 'GET' ? messages.reverse() : messages;
}

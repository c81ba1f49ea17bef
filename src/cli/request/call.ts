// From the command line's options to those of one call of the client.
import type { CallOptions } from '../../client/index.js';
import { plainValue } from '../../dto/incoming/json-tree.js';
import { parseForm } from '../../dto/incoming/parse-form.js';
import { MAX_DEPTH } from '../../dto/limits.js';
import { FIELD_TYPES, type FieldType } from '../../dto/marks/marks.js';
import { pathSteps } from '../../dto/plans/path-plans.js';
import { configError } from '../../errors.js';
import type { Arguments } from '../arguments.js';
import { parseData } from './data.js';
import { EXPORT_OF_FILE, namedClass } from './dto-module.js';

const TYPED_PATH = new RegExp(`^(.*):(${FIELD_TYPES.join('|')})$`);

function fieldsOf(paths: readonly string[] = []): Record<string, FieldType> {
  return Object.fromEntries(
    paths.map((text) => {
      const [, path = text, type = 'string'] = TYPED_PATH.exec(text) ?? [];
      return [path, type as FieldType];
    }),
  );
}

function headersOf({ options, lists }: Arguments): Record<string, string> {
  const headers = new Map<string, string>();
  for (const line of lists.header ?? []) {
    const [, name, value] = /^([^:]+):(.*)$/s.exec(line) ?? [];
    if (name === undefined) throw configError("--header: expected 'Name: value'");
    const earlier = headers.get(name.toLowerCase());
    const separator = /^cookie$/i.test(name) ? '; ' : ', ';
    headers.set(name.toLowerCase(), (earlier ? earlier + separator : '') + value!.trim());
  }
  if (options.token !== undefined) {
    if (headers.has('authorization')) {
      throw configError('expected --token or an Authorization header, not both');
    }
    if (options.token === '') throw configError('--token: expected a token, got nothing');
    headers.set('authorization', `Bearer ${options.token.replace(/^Bearer /i, '')}`);
  }
  return Object.fromEntries(headers);
}

function queryOf(url: URL): object {
  try {
    return plainValue(parseForm(url.search.slice(1), MAX_DEPTH)) as object;
  } catch {
    // The parser's own message can quote a member's name.
    throw configError('URL: expected a well-formed query');
  }
}

function hasPath(value: unknown, steps: readonly string[]): boolean {
  const [step, ...rest] = steps;
  if (step === undefined || value === null) return true;
  if (Array.isArray(value)) return value.length === 0 || value.some((item) => hasPath(item, steps));
  if (typeof value !== 'object' || !Object.hasOwn(value, step)) return false;
  return hasPath((value as Record<string, unknown>)[step], rest);
}

/** A message for each path that names nothing in `data`. It counts from 1, and quotes no argument. */
export function absentPaths(
  option: string,
  paths: readonly string[] | undefined,
  data: unknown,
  where: string,
): string[] {
  return (paths ?? []).flatMap((text, index) => {
    if (EXPORT_OF_FILE.test(text)) return [];
    if (hasPath(data, pathSteps(option, text.replace(TYPED_PATH, '$1')))) return [];
    const mend = /[,， ]/.test(text) ? `. Give each path its own ${option}` : '';
    return [`${option}: path ${index + 1} names nothing in ${where}${mend}`];
  });
}

/** The path and options of the call. `data` is the text of `--data`. */
export async function callOf(
  method: string,
  url: URL,
  data: string | undefined,
  args: Arguments,
): Promise<[path: string, options: CallOptions]> {
  const headers = headersOf(args);
  const encrypt =
    (await namedClass('--encrypt', args.lists.encrypt)) ?? fieldsOf(args.lists.encrypt);
  const decrypt =
    (await namedClass('--decrypt', args.lists.decrypt)) ?? fieldsOf(args.lists.decrypt);
  let input = data === undefined ? undefined : parseData(data);
  const isForm = /^application\/x-www-form-urlencoded/i.test(headers['content-type'] ?? '');
  const place = !input || /^(get|head)$/i.test(method) ? 'query' : isForm ? 'form' : 'body';
  // The client sends a path's own query as it is, so one with fields to encrypt is taken apart.
  const encryptsQuery =
    place === 'query' && args.lists.encrypt !== undefined && !Array.isArray(input);
  if (encryptsQuery) input = { ...queryOf(url), ...input };
  const [absent] = absentPaths('--encrypt', args.lists.encrypt, input, "the request's data");
  // After a slip in the path, the value would go out in clear.
  if (absent) throw configError(absent);
  const response = args.lists.decrypt ? { decrypt } : { responseType: 'bytes' as const };
  return [
    url.pathname + (encryptsQuery ? '' : url.search),
    { headers, encrypt, [place]: input, ...response },
  ];
}

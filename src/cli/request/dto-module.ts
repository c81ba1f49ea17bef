import { pathToFileURL } from 'node:url';
import type { Dto } from '../../dto/marks/decorator-sites.js';
import { configError } from '../../errors.js';

export const EXPORT_OF_FILE = /^(.+\.[cm]?[jt]s)#([\p{ID_Continue}$]+)$/u;

/** The class or shape that an option names as `dto.js#Resident`; undefined if it names paths. */
export async function namedClass(
  option: string,
  values: readonly string[] = [],
): Promise<Dto | undefined> {
  const [, file, name] = values.map((value) => EXPORT_OF_FILE.exec(value)).find(Boolean) ?? [];
  if (file === undefined) return undefined;
  if (values.length > 1) throw configError(`${option}: expected one class, or paths, not both`);
  let exported: Record<string, unknown>;
  try {
    exported = (await import(pathToFileURL(file).href)) as typeof exported;
  } catch (error) {
    const { code, name: kind } = error as NodeJS.ErrnoException;
    throw configError(
      `${option}: the file does not load (${code ?? kind}). For TypeScript, set NODE_OPTIONS='--import tsx'`,
    );
  }
  const dto = exported[name!] ?? (exported.default as typeof exported | undefined)?.[name!];
  if (typeof dto === 'function' && dto.prototype) return dto as Dto;
  throw configError(`${option}: the file exports no class or shape of that name`);
}

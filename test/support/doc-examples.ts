import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run, TSC } from './processes.js';

/** The code blocks of a page under docs/. */
export function examples(page: string, language = 'ts') {
  const text = readFileSync(join(ROOT, 'docs', page), 'utf8');
  const blocks = text.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\`$`, 'gms'));
  return Array.from(blocks, ([, code]) => code);
}

/** What a program should print: the comments that follow its statements. */
export const promisedOutput = (code: string) =>
  Array.from(code.matchAll(/; \/\/ (.*)$/gm), ([, line]) => `${line}\n`).join('');

/** Compiles TypeScript files in `folder` as a user of the built package would, in strict mode. */
export async function compile(folder: string, files: Record<string, string>) {
  for (const [name, code] of Object.entries(files)) writeFileSync(join(folder, name), code);
  const compilerOptions = {
    strict: true,
    target: 'ES2022',
    module: 'NodeNext',
    types: ['node'],
    experimentalDecorators: true,
    skipLibCheck: true,
  };
  const config = { compilerOptions, files: Object.keys(files) };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config));
  await run(process.execPath, [TSC, '-p', folder]);
}

export const axiosRecipe = () => examples('client.md').find((code) => code.includes('viaAxios'))!;

/** The CORS middleware, set up by the code in docs/client.md. */
export async function documentedCors(origin: string) {
  const { default: cors } = await import('@koa/cors');
  const used: any[] = [];
  const code = examples('client.md', 'js').find((block) => block.includes('allowHeaders'))!;
  const setUp = new Function('app', 'cors', 'process', code);
  setUp({ use: (layer) => used.push(layer) }, cors, { env: { PAGE_ORIGIN: origin } });
  return used[0];
}

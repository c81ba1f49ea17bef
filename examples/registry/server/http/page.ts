import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { extname, join, sep } from 'node:path';
import type { Middleware } from 'koa';

/** Serves the built page from memory, so that no request's path reaches the file system. */
export function servePage(folder: string): Middleware {
  if (!existsSync(join(folder, 'index.html'))) {
    throw new Error(`There is no page in ${folder}; \`npm start\` builds it`);
  }
  const files = new Map(
    readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((name) => statSync(join(folder, name)).isFile())
      .map((name) => [`/${name.replaceAll(sep, '/')}`, readFileSync(join(folder, name))]),
  );

  return async function sendFile(ctx, next) {
    const path = ctx.path === '/' ? '/index.html' : ctx.path;
    const file = files.get(path);
    if (!file || (ctx.method !== 'GET' && ctx.method !== 'HEAD')) return next();
    // Vite puts a hash of the content into each asset's name.
    const isAsset = path.startsWith('/assets/');
    ctx.set('Cache-Control', isAsset ? 'max-age=31536000, immutable' : 'no-cache');
    ctx.type = extname(path);
    ctx.body = file;
  };
}

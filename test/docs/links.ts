import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from '../support/processes.js';

const read = (file) => readFileSync(join(ROOT, file), 'utf8');

/** The links in these pages that lead to no file, or to no heading in it. */
export function brokenLinks(pages: string[], exists: (path: string) => boolean) {
  const anchors = (page) =>
    Array.from(read(page).matchAll(/^#+ (.*)$/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\p{L}\p{N}_ -]/gu, '')
        .replaceAll(' ', '-'),
    );
  return pages.flatMap((page) =>
    Array.from(read(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g))
      .filter(([, file, anchor]) => {
        const target = file ? join(dirname(page), file) : page;
        if (!exists(target)) return true;
        return anchor && !anchors(target).includes(decodeURIComponent(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
}

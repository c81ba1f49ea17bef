import { join } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { launchChromium } from '../support/chromium.js';
import { ROOT, run, scratchFolder } from '../support/processes.js';
import { runRegistry } from './harness.js';

/** Not a secure context, as on an intranet without TLS. */
const HOST = 'registry.test';

function buildPage(outDir: string) {
  const vite = join(ROOT, 'node_modules/vite/bin/vite.js');
  const env = { ...process.env, NODE_ENV: 'production' };
  return run(process.execPath, [vite, 'build', 'examples/registry/web', '--outDir', outDir], {
    env,
  });
}

/** Opens the page in a browser profile of its own, and records what it sends and receives. */
async function visit(browser: Browser, registry, options = {}) {
  const context = await browser.newContext({
    locale: 'en-US',
    viewport: { width: 1280, height: 860 },
    ...options,
  });
  onTestFinished(() => context.close());
  const page = await context.newPage();
  const origin = registry.url.replace('127.0.0.1', HOST);
  const [traffic, faults] = [[] as Promise<string>[], [] as string[]];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => {
    if (!message.text().startsWith('Failed to load resource')) faults.push(message.text());
  });
  page.on('request', (request) => {
    if (!request.url().startsWith(origin)) faults.push(`a request to ${request.url()}`);
    const sent = [
      decodeURIComponent(request.url()),
      JSON.stringify(request.headers()),
      request.postData(),
    ];
    traffic.push(Promise.resolve(sent.join('\n')));
  });
  page.on('response', (response) => {
    const hasBody = response.status() !== 204 && response.request().method() !== 'HEAD';
    traffic.push(Promise.resolve(JSON.stringify(response.headers())));
    if (!hasBody || !response.url().includes('/api/')) return;
    // The page asks this all the time, so one may be under way when the page closes.
    if (response.url().endsWith('/auth/me'))
      return void traffic.push(response.text().catch(() => ''));
    traffic.push(response.text());
    // A body lost to a reload fails only a test that reads the traffic.
    traffic.at(-1)!.catch(() => {});
  });
  await page.goto(origin);

  /** By keyboard alone. */
  async function logIn(username: string, password = registry.passwords[username]) {
    const image = await page.locator('form img').getAttribute('src');
    await page.locator('[name=username]').focus();
    for (const text of [username, password, registry.answers.get(image)]) {
      await page.keyboard.press('ControlOrMeta+A');
      await page.keyboard.type(text);
      if (text !== registry.answers.get(image)) await page.keyboard.press('Tab');
    }
    await page.keyboard.press('Enter');
  }
  return { page, faults, logIn, traffic: async () => (await Promise.all(traffic)).join('\n') };
}

/** Builds the page and starts Chromium, for the tests of one file. */
export function useBrowser() {
  const built = scratchFolder();
  let browser;
  beforeAll(async () => {
    await buildPage(built.path);
    browser = await launchChromium({ loopbackHosts: [HOST] });
  });
  afterAll(async () => {
    await browser?.close();
    built.remove();
  });

  async function visitAs(registry, username, password?, options?) {
    const visitor = await visit(browser, registry, options);
    await visitor.logIn(username, password);
    await row(visitor.page, '示例居民02').waitFor();
    return visitor;
  }
  return {
    start: (variables = {}) => runRegistry(variables, built.path),
    visit: (registry, options?) => visit(browser, registry, options),
    visitAs,
  };
}

export const FIRST = {
  name: 'Sample Resident 01',
  idCard: '000000199001010001',
  phone: '10012340001',
};

export const shows = (scope, text: string) => scope.getByText(text).first().waitFor();

export const cells = (page, text) => row(page, text).getByRole('cell').allInnerTexts();

export const button = (scope, name: string) => scope.getByRole('button', { name, exact: true });

export const row = (page: Page, text: string) => page.getByRole('row').filter({ hasText: text });

export async function open(page: Page, screen: string) {
  await page.getByRole('link', { name: screen, exact: true }).click();
  await page.getByRole('heading', { name: screen, level: 1 }).waitFor();
}

/** Fills the open dialog by label. `true` ticks a box. */
export async function fill(page: Page, values: Record<string, string | true>) {
  for (const [label, value] of Object.entries(values)) {
    const control = page.getByRole('dialog').getByLabel(label, { exact: true }).first();
    if (value === true) await control.check();
    else if (await control.evaluate((it) => it.tagName === 'SELECT'))
      await control.selectOption({ label: value });
    else await control.fill(value);
  }
}

// The browser fires a dialog's `close` event later than the click, and the page acts on that event.
const dialogGone = (page: Page) => page.locator('dialog').waitFor({ state: 'detached' });

/** Fills the open dialog, presses its main button, and waits for it to close. */
export async function submit(page: Page, values = {}) {
  await fill(page, values);
  await page.locator('dialog .primary').click();
  await dialogGone(page);
}

/** Leaves the open dialog without saving, and waits for it to close. */
export async function leave(page: Page, by: 'Close' | 'Cancel' | 'Escape') {
  const dialog = page.getByRole('dialog');
  await dialog.waitFor();
  await (by === 'Escape' ? page.keyboard.press(by) : button(dialog, by).click());
  await dialogGone(page);
}

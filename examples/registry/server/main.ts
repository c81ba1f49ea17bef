import { banner } from './banner.js';
import { startRegistry } from './registry.js';
import { readEnvFile, readSettings } from './settings.js';

function reasons(error: unknown): string[] {
  if (!(error instanceof Error)) return [];
  return [error.message || String((error as { code?: string }).code), ...reasons(error.cause)];
}

try {
  const registry = await startRegistry(readSettings(process.env, readEnvFile('.env')));
  // Ctrl-C can arrive twice: from the terminal, and passed on by npm.
  let stopping: Promise<void> | undefined;
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.on(signal, () => (stopping ??= registry.stop().then(() => console.log('Stopped.'))));
  }
  console.log(banner(registry));
} catch (error) {
  console.error(`The registry did not start:\n  ${reasons(error).join('\n  ')}`);
  process.exitCode = 1;
}

// Runs the TypeScript source in this very process, so that signals reach the server.
import { fileURLToPath } from 'node:url';
import { register } from 'tsx/esm/api';

register({ tsconfig: fileURLToPath(new URL('tsconfig.json', import.meta.url)) });
await import('./server/main.ts');

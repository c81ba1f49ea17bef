import { once } from 'node:events';
import Koa from 'koa';
import { onTestFinished } from 'vitest';

/** Runs a Koa app on loopback until the current test ends. `errors` collects its error events. */
export async function serve(middleware: any[], App: any = Koa) {
  const app = new App();
  const errors: any[] = [];
  app.on('error', (error) => errors.push(error));
  for (const layer of middleware) app.use(layer);
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return { url: `http://127.0.0.1:${server.address().port}`, app, errors };
}

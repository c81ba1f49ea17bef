import { memoryStore, type Store } from 'koa-field-crypt';
import { redisStore } from 'koa-field-crypt/redis';

/** Holds nonces, login sessions and counters: in Redis if there is a URL, else in memory. */
export async function openStore(url: string | undefined): Promise<{ store: Store; close(): void }> {
  if (!url) return { store: memoryStore(), close() {} };
  const { Redis } = await import('ioredis');
  const redis = new Redis(url, { lazyConnect: true, socketTimeout: 5000 });
  redis.on('error', (error) => console.error(`Redis: ${error.message}`));
  try {
    await redis.connect();
  } catch (cause) {
    redis.disconnect();
    throw new Error('Redis does not answer; check REDIS_URL', { cause });
  }
  return { store: redisStore(redis), close: () => redis.disconnect() };
}

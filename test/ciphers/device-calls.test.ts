import { inspect } from 'node:util';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { deviceCalls } from '../../src/ciphers/device-calls.js';

const LIMITS = { timeout: 100, inFlight: 2, waiting: 3 };
const outcome = (promise) => promise.catch((error) => error.code);
const after = (ms, value) => () => new Promise((resolve) => setTimeout(resolve, ms, value));
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, at) => make(at)));

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

describe('deviceCalls', () => {
  it('runs a few at once, lets a few wait in order, and refuses the rest', async () => {
    const call = deviceCalls('hsm', LIMITS);
    const started = [];
    const all = times(6, (at) => outcome(call(() => (started.push(at), after(40, at)()))));
    await vi.advanceTimersByTimeAsync(39);
    expect(started).toEqual([0, 1]);
    await vi.advanceTimersByTimeAsync(81);
    expect(await all).toEqual([0, 1, 2, 3, 4, 'DEVICE_UNAVAILABLE']);
    expect(vi.getTimerCount()).toBe(0);
  });

  it('never sends a call that has waited too long', async () => {
    const call = deviceCalls('hsm', LIMITS);
    const slow = vi.fn(after(90, 'ok'));
    const all = times(5, () => outcome(call(slow)));
    await vi.advanceTimersByTimeAsync(500);
    expect(await all).toEqual(['ok', 'ok', 'ok', 'ok', 'DEVICE_UNAVAILABLE']);
    expect(slow).toHaveBeenCalledTimes(4);
  });

  it('sends a silent device one trial at a time, and has every place again after an answer', async () => {
    const call = deviceCalls('hsm', LIMITS);
    const hang = vi.fn(() => new Promise(() => {}));
    for (const sent of [2, 3, 4]) {
      const all = times(50, () => outcome(call(hang)));
      await vi.advanceTimersByTimeAsync(100);
      expect(new Set(await all)).toEqual(new Set(['DEVICE_UNAVAILABLE']));
      expect(hang).toHaveBeenCalledTimes(sent);
    }
    expect(await call(() => 'back')).toBe('back');
    const both = times(2, () => call(after(10, 'ok')));
    await vi.advanceTimersByTimeAsync(10);
    expect(await both).toEqual(['ok', 'ok']);
  });

  it('frees the place of a call that fails late, with no unhandled rejection', async () => {
    const call = deviceCalls('hsm', LIMITS);
    const failLate = () => new Promise((_, reject) => setTimeout(reject, 150, new Error('late')));
    const late = times(2, () => outcome(call(failLate)));
    await vi.advanceTimersByTimeAsync(150);
    expect(await late).toEqual(['DEVICE_UNAVAILABLE', 'DEVICE_UNAVAILABLE']);
    expect(await times(2, () => call(() => 'ok'))).toEqual(['ok', 'ok']);
  });

  it.each([
    [Object.assign(new Error('PIN s3cret'), { code: 'CKR_PIN_LOCKED' }), 'CKR_PIN_LOCKED'],
    [new TypeError('s3cret', { cause: { code: 'ECONNREFUSED' } }), 'ECONNREFUSED'],
    [{ code: 16777219, input: 's3cret' }, '16777219'],
    [{ code: 's3cret' }, 'no error code'],
    ['s3cret', 'no error code'],
    [undefined, 'no error code'],
  ])('keeps only the code of failure %#', async (thrown, code) => {
    const fail = () => {
      throw thrown;
    };
    const error = await deviceCalls('hsm')(fail).catch((error) => error);
    expect(error).toMatchObject({ status: 503, message: `hsm: the call failed (${code})` });
    expect(inspect(error, { depth: null, showHidden: true })).not.toContain('s3cret');
  });
});

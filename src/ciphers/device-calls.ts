// Server only: calls to a device that holds keys, which may be slow, down or silent for ever.
import { FieldCryptError } from '../errors.js';

/** Runs one call to the device. Whatever goes wrong, it rejects with `DEVICE_UNAVAILABLE`. */
export type DeviceCall = <T>(call: () => T | PromiseLike<T>) => Promise<T>;

/** `timeout` is in milliseconds, and holds once for the wait for a turn and once for the call. */
export const DEVICE_LIMITS = { timeout: 5000, inFlight: 16, waiting: 1024 };

/**
 * The calls to one device, which `name` names in errors. A call that has timed out keeps its place,
 * so that a hung device is not sent more and more. It may never settle, though. So once such calls
 * hold every place, one trial goes out at a time, and any timely answer frees them all.
 */
export function deviceCalls(name: string, limits = DEVICE_LIMITS): DeviceCall {
  const { timeout, inFlight } = limits;
  /** Each is told whether its turn has come. */
  const waiting = new Set<(hasTurn: boolean) => void>();
  const overdue = new Set<object>();
  let running = 0;

  const isSilent = (): boolean => overdue.size >= inFlight;
  const hasPlace = (): boolean => running + overdue.size < inFlight;

  function serveWaiting(): void {
    for (const tell of waiting) {
      if (!hasPlace() && !isSilent()) return;
      tell(hasPlace());
    }
  }

  function turn(): Promise<void> {
    return new Promise((resolve, reject) => {
      const deadline = setTimeout(tell, timeout, false);
      function tell(hasTurn: boolean): void {
        clearTimeout(deadline);
        waiting.delete(tell);
        if (!hasTurn) return reject(deviceUnavailable(name, 'earlier calls are still unanswered'));
        running++;
        resolve();
      }
      waiting.add(tell);
    });
  }

  function run<T>(call: () => T | PromiseLike<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const place = {};
      let isLate = false;
      const deadline = setTimeout(() => {
        isLate = true;
        running--;
        // A trial has no place to keep.
        if (!isSilent()) overdue.add(place);
        reject(deviceUnavailable(name, `no answer in ${timeout} ms`));
        serveWaiting();
      }, timeout);

      function settle(): void {
        clearTimeout(deadline);
        if (isLate) overdue.delete(place);
        else running--;
        serveWaiting();
      }

      new Promise<T>((answer) => answer(call())).then(
        (answer) => {
          if (!isLate) overdue.clear();
          settle();
          resolve(answer);
        },
        (error: unknown) => {
          settle();
          reject(deviceUnavailable(name, `the call failed (${codeOf(error)})`));
        },
      );
    });
  }

  return async (call) => {
    if (hasPlace() || (isSilent() && running === 0)) running++;
    else if (isSilent()) throw deviceUnavailable(name, `no answer in ${timeout} ms`);
    else if (waiting.size < limits.waiting) await turn();
    else throw deviceUnavailable(name, `${limits.waiting} calls are waiting already`);
    return run(call);
  };
}

/** Also for an answer of the wrong form. `reason` quotes nothing that was sent or answered. */
export function deviceUnavailable(name: string, reason: string): FieldCryptError {
  return new FieldCryptError('DEVICE_UNAVAILABLE', {
    detail: `${name}: ${reason}`,
    headers: { 'Retry-After': '1' },
  });
}

/** A driver's error may quote its input or a PIN. Only a code such as ECONNREFUSED is safe. */
function codeOf(error: unknown): string {
  const { code, cause } = Object(error) as { code?: unknown; cause?: { code?: unknown } };
  const found = code ?? cause?.code;
  const isWord = typeof found === 'string' && /^[A-Z_]{2,48}$/.test(found);
  const isStatus = typeof found === 'number' && found === (found | 0);
  return isWord || isStatus ? String(found) : 'no error code';
}

// Server only: an SM2 key that stays in a device, which opens clients' wraps for us.
import { isBytes } from '@noble/hashes/utils.js';
import { deviceCalls, deviceUnavailable } from '../../ciphers/device-calls.js';
import { pointOf } from '../../ciphers/sm2/curve.js';
import { configError, FieldCryptError } from '../../errors.js';

/** Stands in `sm2Keys` for a private key that this process does not hold. */
export interface Sm2Device {
  /**
   * Opens `04‖C1‖C3‖C2`. Gives `undefined` or `null` if it does not open under the key, and rejects
   * only if the device has failed.
   */
  decrypt(ciphertext: Uint8Array): Promise<Uint8Array | null | undefined>;
}

/** Gives the secret in a wrap (hex, without its `04`), or undefined if the wrap does not open. */
export type Unwrap = (hex: string) => Promise<Uint8Array | undefined>;

export const SECRET_BYTES = 16;
export const C1_BYTES = 64;

export function isDevice(key: unknown): key is Sm2Device {
  return typeof key === 'object' && key !== null && 'decrypt' in key;
}

export function deviceUnwrap(setting: string, device: Sm2Device): Unwrap {
  if (typeof device.decrypt !== 'function') {
    throw configError(`${setting}: expected decrypt to be a function, async (bytes) => bytes`);
  }
  const call = deviceCalls(setting);

  async function decrypt(hex: string): Promise<unknown> {
    try {
      // Not a Buffer from the pool, whose other bytes a driver could send along.
      return await device.decrypt(Buffer.alloc(hex.length / 2, hex, 'hex'));
    } catch (error) {
      // How our own `sm2.decrypt` says it.
      if (error instanceof FieldCryptError && error.code === 'DECRYPTION_FAILED') return undefined;
      throw error;
    }
  }

  return async (hex) => {
    // A device that skips step B1 of GB/T 32918.4 would leak its key to points on other curves.
    if (!pointOf(`04${hex.slice(0, 2 * C1_BYTES)}`)) return undefined;
    const secret = await call(() => decrypt(`04${hex}`));
    if (secret === undefined || secret === null) return undefined;
    if (isBytes(secret) && secret.length === SECRET_BYTES) return secret;
    throw deviceUnavailable(
      setting,
      `expected decrypt to give ${SECRET_BYTES} bytes, or undefined if the wrap does not open`,
    );
  };
}

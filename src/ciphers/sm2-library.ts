// Types for the parts of sm-crypto that @types/sm-crypto lacks or gets wrong.
import smCrypto from 'sm-crypto';

/** Keys and ciphertexts are hex. A ciphertext has no leading `04`. */
interface Sm2Library {
  getPublicKeyFromPrivateKey(privateKey: string): string;
  verifyPublicKey(publicKey: string): boolean;
  doEncrypt(data: Uint8Array, publicKey: string, mode: number): string;
  /** Checks that C1 is on the curve, and gives an empty list for every failure. */
  doDecrypt(hex: string, privateKey: string, mode: number, as: { output: 'array' }): number[];
}

export const library = smCrypto.sm2 as unknown as Sm2Library;

/** sm-crypto's number for each order of a ciphertext's parts. */
export const MODES = { C1C3C2: 1, C1C2C3: 0 } as const;

// Keys that stay in a device. A wrong answer would be stored for good, or pass for a damaged value,
// so none is taken on trust: a second call confirms it, and probes show a key that has changed.
import { randomBytes, timingSafeEqual } from 'node:crypto';
import { isUint8Array } from 'node:util/types';
import { deviceCalls, deviceUnavailable } from '../../ciphers/device-calls.js';
import { paddingLength } from '../../ciphers/padding.js';
import { sm3 } from '../../ciphers/sm3.js';
import { configError } from '../../errors.js';
import type { VaultDevice } from '../types.js';
import { BLOCK, type MacKey, type Message, TAG, type ValueKey } from './handles.js';

const HMAC_LENGTH = 32;
const ZEROS = new Uint8Array(BLOCK);
const PROBE_BLOCK = Buffer.from('fv1 probe block.');
// By CBC's definition, both give the encryption of the probe block. An echo or ECB does not.
const CIPHER_PROBES = [
  { iv: ZEROS, data: PROBE_BLOCK },
  { iv: PROBE_BLOCK, data: ZEROS },
];
// No frame begins like these, so their HMACs are no value's tag.
const [MAC_PROBE, OTHER_MAC_PROBE] = [Buffer.from('fv1 probe 1'), Buffer.from('fv1 probe 2')];

type Blocks = { iv: Uint8Array; data: Uint8Array };

/** Calls that give one answer of the right length for each input, or fail. */
class Connection {
  readonly #call;

  constructor(
    private readonly name: string,
    private readonly device: VaultDevice,
    methods: readonly (keyof VaultDevice)[],
  ) {
    if (methods.some((method) => typeof device?.[method] !== 'function')) {
      throw configError(`${name}: expected an object with the methods ${methods.join(', ')}`);
    }
    this.#call = deviceCalls(name);
  }

  // Inputs and answers are copied, because a driver may work in place or reuse its buffers.
  mac(inputs: readonly Uint8Array[]): Promise<Buffer[]> {
    const send = () => this.device.mac(inputs.map((input) => Buffer.from(input)));
    return this.#ask('mac', send, new Array<number>(inputs.length).fill(HMAC_LENGTH));
  }

  cipher(method: 'encrypt' | 'decrypt', inputs: readonly Blocks[]): Promise<Buffer[]> {
    const copy = ({ iv, data }: Blocks) => ({ iv: Buffer.from(iv), data: Buffer.from(data) });
    const lengths = inputs.map(({ data }) => data.length);
    return this.#ask(method, () => this.device[method](inputs.map(copy)), lengths);
  }

  wrongAnswer(reason: string): Error {
    return deviceUnavailable(this.name, reason);
  }

  /** Checks a probe's answer against the first one that was `confirmed`. */
  steadyProbe(): (answer: Buffer, confirmed: boolean) => void {
    let known: Buffer | undefined;
    return (answer, confirmed) => {
      if (known && !same(known, answer)) {
        throw this.wrongAnswer('it answers otherwise than before. Has its key been replaced?');
      }
      if (confirmed) known = answer;
    };
  }

  async #ask(method: string, send: () => Promise<unknown>, lengths: number[]): Promise<Buffer[]> {
    const answers = await this.#call(async () => copied(await send(), lengths));
    if (answers) return answers;
    const each = method === 'mac' ? `${HMAC_LENGTH} bytes` : 'as many bytes, with no padding,';
    throw this.wrongAnswer(`${method} must give a list with ${each} for each input`);
  }
}

function copied(answers: unknown, lengths: number[]): Buffer[] | undefined {
  if (!Array.isArray(answers) || answers.length !== lengths.length) return undefined;
  const fit = lengths.every(
    (length, at) => isUint8Array(answers[at]) && answers[at].length === length,
  );
  return fit ? answers.map((answer: Uint8Array) => Buffer.from(answer)) : undefined;
}

const same = (left: Uint8Array, right: Uint8Array): boolean => timingSafeEqual(left, right);
const joined = ({ head, body }: Message): Uint8Array => (body ? Buffer.concat([head, body]) : head);

function macKey(connection: Connection): MacKey {
  const checkProbe = connection.steadyProbe();

  /** Asks again in another order, so that answers in the wrong places show too. */
  async function confirm(inputs: Uint8Array[], answers: Buffer[], probe: Buffer): Promise<void> {
    const again = await connection.mac([...inputs.toReversed(), MAC_PROBE, OTHER_MAC_PROBE]);
    const expected = [...answers.toReversed(), probe];
    // A constant, an echo and a digest without a key would all agree with themselves.
    if (same(again.pop()!.subarray(0, 8), probe.subarray(0, 8)) || same(probe, sm3(MAC_PROBE))) {
      throw connection.wrongAnswer('mac must do HMAC-SM3');
    }
    if (!expected.every((answer, at) => same(answer, again[at]!))) {
      throw connection.wrongAnswer('mac gave answers that do not agree');
    }
  }

  return {
    async sign(messages) {
      const inputs = messages.map(joined);
      const [probe, ...answers] = await connection.mac([MAC_PROBE, ...inputs]);
      await confirm(inputs, answers, probe!);
      checkProbe(probe!, true);
      return answers.map((answer) => answer.toString('hex', 0, TAG));
    },
    async verify(messages) {
      const inputs = messages.map(joined);
      const [probe, ...answers] = await connection.mac([MAC_PROBE, ...inputs]);
      const matches = messages.map(({ tag }, at) => same(answers[at]!.subarray(0, TAG), tag));
      // A tag that matches confirms its answer.
      if (matches.includes(false)) await confirm(inputs, answers, probe!);
      checkProbe(probe!, matches.includes(true));
      return matches;
    },
  };
}

export function deviceIndexKey(setting: string, device: unknown): MacKey {
  return macKey(new Connection(setting, device as VaultDevice, ['mac']));
}

export function deviceValueKey(setting: string, id: string, device: unknown): ValueKey {
  const connection = new Connection(setting, device as VaultDevice, ['encrypt', 'decrypt', 'mac']);
  const checkProbe = connection.steadyProbe();
  const wrongAnswer = () =>
    connection.wrongAnswer('a value with the right tag did not decrypt. Is encKey the right key?');

  async function encrypt(inputs: Blocks[]): Promise<{ answers: Buffer[]; probe: Buffer }> {
    const [probe, twin, ...answers] = await connection.cipher('encrypt', [
      ...CIPHER_PROBES,
      ...inputs,
    ]);
    if (same(probe!, twin!)) return { answers, probe: probe! };
    throw connection.wrongAnswer('encrypt must do SM4-CBC under the given IV');
  }

  function checkWayBack(inputs: Blocks[], wayBack: Buffer[]): void {
    if (inputs.every(({ data }, at) => same(data, wayBack[at]!))) return;
    throw connection.wrongAnswer('encrypt and decrypt do not undo each other');
  }

  const withData = (inputs: Blocks[], data: Buffer[]): Blocks[] =>
    inputs.map(({ iv }, at) => ({ iv, data: data[at]! }));

  return {
    id,
    wrongAnswer,
    ...macKey(connection),
    async encrypt(texts) {
      const ivs = randomBytes(texts.length * BLOCK);
      const inputs = texts.map((data, at) => ({
        iv: ivs.subarray(at * BLOCK, (at + 1) * BLOCK),
        data,
      }));
      const { answers, probe } = await encrypt(inputs);
      checkWayBack(inputs, await connection.cipher('decrypt', withData(inputs, answers)));
      checkProbe(probe, true);
      return inputs.map(({ iv }, at) => Buffer.concat([iv, answers[at]!]));
    },
    async decrypt(bodies) {
      const inputs = bodies.map((body) => ({
        iv: body.subarray(0, BLOCK),
        data: body.subarray(BLOCK),
      }));
      const texts = await connection.cipher('decrypt', inputs);
      if (texts.some((text) => paddingLength(text, text.length, BLOCK) === 0)) throw wrongAnswer();
      const { answers, probe } = await encrypt(withData(inputs, texts));
      checkWayBack(inputs, answers);
      checkProbe(probe, true);
      return texts;
    },
  };
}

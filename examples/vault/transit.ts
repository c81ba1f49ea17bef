// Keys that are kept wrapped by HashiCorp Vault's Transit engine, and unwrapped at start-up.
// Make each with: vault write -field=ciphertext transit/datakey/wrapped/<name> bits=128
import { createVault, type Vault } from 'koa-field-crypt/vault';

export interface Transit {
  /** Such as `https://vault.example.com:8200`. The keys come back through it, so use TLS. */
  address: string;
  /** Needs only `update` on `transit/decrypt/<name>`. */
  token: string;
  /** The Transit key that wraps. */
  name: string;
}

/** Each wrapped key is text such as `vault:v1:…`, which may stand in a configuration file. */
export interface WrappedKeys {
  keys: { id: string; wrapped: string }[];
  indexKeys?: string[];
}

export async function unwrappedVault(transit: Transit, wrapped: WrappedKeys): Promise<Vault> {
  const [keys, indexKeys] = await Promise.all([
    Promise.all(
      wrapped.keys.map(async (key) => ({ id: key.id, secret: await unwrap(transit, key.wrapped) })),
    ),
    Promise.all((wrapped.indexKeys ?? []).map((key) => unwrap(transit, key))),
  ]);
  return createVault({ keys, indexKeys });
}

async function unwrap({ address, token, name }: Transit, ciphertext: string): Promise<Buffer> {
  // Checked here, because fetch would quote a malformed header, and a key in clear must not be sent.
  if (!/^[!-~]+$/.test(token?.trim() ?? ''))
    throw new Error('The Vault token is missing or malformed');
  if (!/^vault:v\d+:/.test(ciphertext)) throw new Error('Expected a wrapped key: vault:v1:…');
  const response = await fetch(
    new URL(`/v1/transit/decrypt/${encodeURIComponent(name)}`, address),
    {
      method: 'POST',
      headers: { 'X-Vault-Token': token },
      body: JSON.stringify({ ciphertext: ciphertext.trim() }),
      // A redirect would take the token to another host.
      redirect: 'error',
      signal: AbortSignal.timeout(10_000),
    },
  );
  const answer = (await response.json().catch(() => ({}))) as {
    data?: { plaintext?: string };
    errors?: string[];
  };
  if (response.ok && answer.data?.plaintext) return Buffer.from(answer.data.plaintext, 'base64');
  throw new Error(
    `Transit did not unwrap a key (${response.status}): ${answer.errors?.join() ?? ''}`,
  );
}

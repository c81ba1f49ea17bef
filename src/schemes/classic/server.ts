import { gbk } from '../../ciphers/gbk.js';
import { claimKey } from '../../ciphers/key-purposes.js';
import { nodePlatform } from '../../ciphers/platforms/node-platform.js';
import { fieldRanks } from '../../dto/plans/field-order.js';
import { FieldCryptError } from '../../errors.js';
import type { Channel, Peer, Scheme } from '../scheme.js';
import { escapeLikeGson, gsonStringify, subclassFirst, writeDigest } from './digest.js';
import { classicFields } from './fields.js';
import { checkDigest, checkWithoutDigest } from './integrity.js';
import { type ClassicOptions, classicSettings } from './options.js';

const PEER: Peer = Object.freeze({ scheme: 'classic', kind: 'shared', keyId: undefined });

const GSON_BEANS = { ranks: fieldRanks, arrange: subclassFirst, escape: escapeLikeGson };

/**
 * SM4 fields and an MD5 header. The digest has no key, so it
 * catches damage but not forgery or replay; prefer `signed` where the peer can change.
 */
export function classic(options: ClassicOptions): Scheme {
  const settings = classicSettings(options, gbk);
  claimKey('classic key', settings.cipher.key, 'wire');
  const { header } = settings;
  const gson = settings.dialect === 'gson';
  const fields = classicFields(nodePlatform, settings);
  const stringify = gson ? gsonStringify : JSON.stringify;
  const sealHeaders: Channel['sealHeaders'] = ({ body }) =>
    body === undefined || !settings.digest
      ? {}
      : { [header]: writeDigest(nodePlatform, body, gson) };

  return {
    name: 'classic',
    secrets: () => [settings.cipher.key],
    isUsedBy: (request) => (settings.digest ? request.header(header) !== '' : undefined),
    open: (request) => ({
      peer: PEER,
      fields,
      beans: gson ? GSON_BEANS : undefined,
      stringify,
      sealHeaders,
      expectInput() {
        if (!settings.digest) return checkWithoutDigest;
        const digest = request.header(header);
        if (digest === '') throw new FieldCryptError('DIGEST_MISSING', { subject: header });
        return (input, fault) => checkDigest(settings, digest, input, fault);
      },
    }),
  };
}

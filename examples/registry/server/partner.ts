// The route that a Java partner calls over the classic scheme, with no login.
import { createHash } from 'node:crypto';
import {
  AcceptPeers,
  Controller,
  createCipher,
  DecryptMethod,
  EncryptField,
  EncryptMethod,
  PlainField,
  Post,
} from 'koa-field-crypt';

export const PARTNER_PATH = '/demo/test/saveInfo';

class Info {
  @EncryptField() name!: string;
  @PlainField() sex!: string;
}

@Controller()
export class PartnerController {
  @Post(PARTNER_PATH)
  @AcceptPeers({ schemes: ['classic'] })
  @DecryptMethod(Info)
  @EncryptMethod(Info)
  save(info: Info): Info {
    return info;
  }
}

/** What the partner does: hash the plaintext, then encrypt the marked field. */
export function partnerCurl(url: string, key: string): string {
  const info = { name: 'Sample Name', sex: 'F' };
  const md5 = createHash('md5').update(JSON.stringify(info)).digest('hex');
  const sm4 = createCipher({ algorithm: 'sm4', mode: 'ecb', padding: 'pkcs7', key });
  const name = sm4.encrypt(Buffer.from(info.name)).toString('hex');
  const headers = `-H 'content-type: application/json' -H 'md5: ${md5}'`;
  return `curl -i ${url}${PARTNER_PATH} ${headers} -d '${JSON.stringify({ ...info, name })}'`;
}

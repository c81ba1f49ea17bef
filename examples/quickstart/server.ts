import { createHash, randomBytes } from 'node:crypto';
import type { AddressInfo } from 'node:net';
import Koa from 'koa';
import bodyParser from 'koa-bodyparser';
import {
  classic,
  Controller,
  controllers,
  createCipher,
  DecryptMethod,
  EncryptField,
  EncryptMethod,
  errorResponses,
  fieldCrypto,
  PlainField,
  Post,
} from 'koa-field-crypt';

class Info {
  @EncryptField() name!: string;
  @PlainField() sex!: string;
}

@Controller('/demo/test')
class InfoController {
  @Post('/saveInfo')
  @DecryptMethod(Info)
  @EncryptMethod(Info)
  save(info: Info): Info {
    return info; // plaintext in, plaintext out
  }
}

const key = process.env.SM4_KEY ?? randomBytes(16).toString('hex');

const app = new Koa()
  .use(errorResponses())
  .use(bodyParser())
  .use(fieldCrypto({ scheme: classic({ key }), exact: true }))
  .use(controllers([new InfoController()]).routes());

const server = app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => {
  // What a peer does: hash the plaintext, then encrypt the marked field.
  const info = { name: 'Sample Name', sex: 'F' };
  const md5 = createHash('md5').update(JSON.stringify(info)).digest('hex');
  const sm4 = createCipher({ algorithm: 'sm4', mode: 'ecb', padding: 'pkcs7', key });
  const body = JSON.stringify({
    ...info,
    name: sm4.encrypt(Buffer.from(info.name)).toString('hex'),
  });
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  console.log(`Listening on ${url}. Try:\n`);
  console.log(
    `curl -i ${url}/demo/test/saveInfo -H 'content-type: application/json' -H 'md5: ${md5}' -d '${body}'`,
  );
});

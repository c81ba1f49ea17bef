// An API for one caller in the format of the medical-insurance (医保) mobile payment interface:
// `data` goes under SM4 into `encData`, and `signData` is an SM2 signature of the sorted parameters.
//
// The signature covers neither the path nor empty members, and takes 1 and "1" for the same. Only
// a route with @DecryptMethod checks it, so give that to every route.
//
// Run against a test caller in Java on BouncyCastle that follows the interface's public
// description and open-source clients, not against an insurance platform.
import Koa from 'koa';
import bodyParser from 'koa-bodyparser';
import {
  type CipherOptions,
  Controller,
  controllers,
  createCipher,
  DecryptMethod,
  EncryptField,
  EncryptMethod,
  envelope,
  errorResponses,
  FieldCryptError,
  fieldCrypto,
  PlainField,
  Post,
  sm2,
  sm3,
  type Store,
} from 'koa-field-crypt';

export interface Options {
  appId: string;
  appSecret: string;
  /** Signs the answers. */
  privateKey: string;
  callerPublicKey: string;
  /** Remembers requests. Several instances must share one, such as redisStore(client). */
  store: Store;
}

const MAX_CLOCK_SKEW = 5 * 60_000;
const UNSIGNED = ['signData', 'encData', 'extra'];

/** JSON in which numbers and booleans are text, as they are signed. So 1.10 keeps its zero. */
type Json = string | null | Json[] | { [name: string]: Json };

function parse(text: string): Json {
  JSON.parse(text); // Refuses what the pattern below would misread.
  const tokens = /"[^"\\]*(?:\\.[^"\\]*)*"|[\w.+-]+/g;
  return JSON.parse(text.replace(tokens, (one) => (/^["n]/.test(one) ? one : `"${one}"`)));
}

const isEmpty = (value: Json) => !value || (Array.isArray(value) && value.length === 0);

const sortedMembers = (object: Record<string, Json>) =>
  Object.entries(object)
    .filter(([, value]) => !isEmpty(value))
    .sort(([a], [b]) => (a < b ? -1 : 1));

function sortedJson(value: Json): string {
  if (value === null || typeof value === 'string') return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(sortedJson).join()}]`;
  const members = sortedMembers(value).map(([name, one]) => [name, one].map(sortedJson).join(':'));
  return `{${members.join()}}`;
}

/** Timestamps are yyyyMMddHHmmss in Beijing time. */
const timestampNow = () =>
  new Date(Date.now() + 8 * 3_600_000).toISOString().replace(/\D/g, '').slice(0, 14);
const timeOf = (timestamp: string) =>
  Date.parse(timestamp.replace(/^(\d{4})(..)(..)(..)(..)(..)$/, '$1-$2-$3T$4:$5:$6+08:00'));

function gatewayEnvelope({ appId, appSecret, privateKey, callerPublicKey, store }: Options) {
  const sm4 = (key: CipherOptions['key']) =>
    createCipher({ algorithm: 'sm4', mode: 'ecb', padding: 'pkcs7', key });
  const derived = sm4({ utf8: appId.slice(0, 16) }).encrypt(Buffer.from(appSecret));
  const cipher = sm4({ utf8: derived.toString('hex').toUpperCase().slice(0, 16) });
  // Some platforms leave the user id at SM2's default: then remove it here.
  const signer = { userId: appSecret };
  // A malformed key fails here, not as a refusal of each request.
  sm2.verify('probe', sm2.sign('probe', privateKey), callerPublicKey);

  function signedText(parameters: Record<string, Json>): string {
    const pairs = sortedMembers(parameters)
      .filter(([name]) => !UNSIGNED.includes(name))
      .map(([name, value]) => `${name}=${typeof value === 'string' ? value : sortedJson(value)}`);
    return [...pairs, `key=${appSecret}`].join('&');
  }

  async function acceptOnce(signed: string, sentAt: number): Promise<void> {
    // A store in memory has forgotten what came before its start.
    const isFresh =
      Math.abs(Date.now() - sentAt) <= MAX_CLOCK_SKEW && sentAt >= (store.startedAt ?? 0);
    if (!isFresh) throw new FieldCryptError('REQUEST_STALE');
    // By the signed text, since one signature can be encoded in several ways.
    const key = `gateway:${sm3(signed).toString('hex')}`;
    const isFirst = await store.swap(key, undefined, 'seen', 2 * MAX_CLOCK_SKEW);
    if (!isFirst) throw new FieldCryptError('REQUEST_REPLAYED');
  }

  return envelope({
    async open(text) {
      const body = parse(text) as Record<'appId' | 'timestamp' | 'encData' | 'signData', string>;
      if (body.appId !== appId) throw new Error('The request has another appId');
      const data = cipher.decrypt(Buffer.from(body.encData, 'hex')).toString();
      const signed = signedText({ ...body, data: parse(data) });
      if (!sm2.verify(signed, Buffer.from(body.signData, 'base64'), callerPublicKey, signer)) {
        throw new Error("signData does not verify: check the caller's key and the user id");
      }
      await acceptOnce(signed, timeOf(body.timestamp));
      return data;
    },
    seal(text) {
      const head = { appId, timestamp: timestampNow(), encType: 'SM4', signType: 'SM2' };
      const outcome = { code: 0, success: true, message: '成功' };
      const signed = signedText({
        ...(parse(JSON.stringify({ ...head, ...outcome })) as object),
        data: parse(text),
      });
      const signature = sm2.sign(signed, privateKey, { ...signer, format: 'raw' });
      return {
        ...head,
        ...outcome,
        encData: cipher.encrypt(Buffer.from(text)).toString('hex').toUpperCase(),
        signData: Buffer.from(signature).toString('base64'),
      };
    },
  });
}

class Order {
  @PlainField() orderId!: string;
  @PlainField() amount?: number;
  @EncryptField() idNo!: string;
  @EncryptField() userName!: string;
}

class Settlement extends Order {
  @PlainField() settled!: boolean;
}

@Controller('/orders')
class Orders {
  @Post('/settle')
  @DecryptMethod(Order)
  @EncryptMethod(Settlement)
  settle(order: Order) {
    return { ...order, settled: true };
  }
}

export function insuranceGateway(options: Options) {
  // Refusals are not signed: anyone could obtain one and present it as the answer to another call.
  const errors = errorResponses({
    locale: 'zh-CN',
    format({ code, message }, ctx) {
      ctx.status = 200;
      return { code, success: false, message };
    },
  });
  const routes = controllers([new Orders()]);
  const scheme = gatewayEnvelope(options);
  const exact = fieldCrypto({ scheme, exact: true });
  // For routes that are added with app.use(), which may declare nothing.
  const strict = fieldCrypto({ scheme, strict: true });

  return new Koa()
    .use(errors)
    .use(bodyParser())
    .use((ctx, next) => (routes.match(ctx.path, ctx.method).route ? exact : strict)(ctx, next))
    .use(routes.routes());
}

import { Controller, Get, PlainResponse, shape } from 'koa-field-crypt';
import { WEB_KEY_ID } from '../keys.js';

/** Gives the page what its `signed()` takes. */
@Controller('/api/public-key')
export class PublicKeyController {
  constructor(private readonly publicKey: string) {}

  @Get()
  @PlainResponse(shape({ keyId: 'string', serverPublicKey: 'string' }))
  read(): { keyId: string; serverPublicKey: string } {
    return { keyId: WEB_KEY_ID, serverPublicKey: this.publicKey };
  }
}

import { Controller, Get } from 'koa-field-crypt';
import { WEB_KEY_ID } from '../keys.js';

/** Gives the page what its `signed()` takes. */
@Controller('/api/public-key')
export class PublicKeyController {
  constructor(private readonly publicKey: string) {}

  @Get()
  read(): { keyId: string; serverPublicKey: string } {
    return { keyId: WEB_KEY_ID, serverPublicKey: this.publicKey };
  }
}

import { type AccessRules, Controller, Get, openApi, PlainResponse, shape } from 'koa-field-crypt';

const INFO = { title: 'Resident registry', version: '1.0.0' };

/** The API's description, made from the routes' own marks. The URL rules ask for a login. */
@Controller('/api/openapi.json')
export class DescriptionController {
  constructor(
    private readonly routers: () => object[],
    private readonly rules: AccessRules,
  ) {}

  @Get()
  @PlainResponse(shape({ openapi: 'string', info: 'json', paths: 'json', components: 'json' }))
  read(): Promise<object> {
    return openApi(this.routers(), { info: INFO, rules: this.rules, exact: true });
  }
}

import bodyParser from 'koa-bodyparser';
import { expect, test } from 'vitest';
import * as library from '../../src/index.js';
import { Contact, Info, make } from '../support/dtos.js';
import { enc, KEY, send, sendClassic } from '../support/peers.js';
import { serve } from '../support/serve.js';

const { Controller, controllers, DecryptMethod, Delete, EncryptField, EncryptMethod } = library;
const { Get, Nested, Patch, PlainResponse, Post, Put } = library;

const start = (...instances) =>
  serve([
    library.errorResponses(),
    bodyParser(),
    library.fieldCrypto({ scheme: library.classic({ key: KEY }) }),
    controllers(instances).routes(),
  ]);

test('a handler gets its input, ctx and this, and returns the body', async () => {
  @Controller('things/')
  class Things {
    owner = 'me';
    @Get() @Get(':id') read(query, ctx) {
      return { query, id: ctx.params.id, owner: this.owner };
    }
    @Post('/') async create(body, ctx) {
      ctx.status = 201;
      return body;
    }
    @Put('/:id') replace(_, ctx) {
      ctx.body = 'set';
    }
    @Patch('/:id') change() {
      return false;
    }
    @Delete('/:id') remove() {}
  }
  const url = `${(await start(new Things())).url}/things`;
  expect((await send(`${url}?a=1`)).json).toEqual({ query: { a: '1' }, owner: 'me' });
  expect((await send(`${url}/7`)).json.id).toBe('7');
  expect(await sendClassic(url, { a: 1 }, '')).toMatchObject({ status: 201, json: { a: 1 } });
  expect((await send(`${url}/7`, { method: 'PUT' })).text).toBe('set');
  expect((await send(`${url}/7`, { method: 'PATCH' })).text).toBe('false');
  expect((await send(`${url}/7`, { method: 'DELETE' })).status).toBe(204);
});

test('class marks are inherited, and the nearest mark holds', async () => {
  @EncryptMethod(Info)
  @DecryptMethod(Info)
  class Base {
    @Post('/echo') echo(input) {
      return { name: `base ${input.name}` };
    }
    @PlainResponse() @Post('/plain') plain(input) {
      return input;
    }
  }
  @Controller('/sub')
  class Sub extends Base {
    override echo(input) {
      return { name: `sub ${input.name}` };
    }
    @DecryptMethod(Contact) @Post('/contact') @EncryptMethod(Contact) contact({ phone }) {
      return { phone: `+${phone}` };
    }
  }
  const { url } = await start(new Sub());
  const post = async (path, member) =>
    (await sendClassic(`${url}/sub/${path}`, { [member]: enc('1') }, { [member]: '1' })).json;
  expect(await post('echo', 'name')).toEqual({ name: enc('sub 1') });
  expect(await post('plain', 'name')).toEqual({ name: '1' });
  expect(await post('contact', 'phone')).toEqual({ phone: enc('+1') });
});

test('a controller refuses to leak with no other layer', async () => {
  @Controller()
  class Leaky {
    @Get() read() {
      return make(Info, { name: 'Sample' });
    }
  }
  const { url, errors } = await serve([controllers([new Leaky()]).routes()]);
  expect(await send(url)).toMatchObject({ status: 500, text: 'Internal Server Error' });
  expect(errors[0].message).toMatch(/GET \/: Info\.name/);
});

const memberDecorators = ['EncryptField', 'Nested', 'Get', 'Post', 'Put', 'Patch', 'Delete'];
const routeDecorators = ['EncryptMethod', 'DecryptMethod', 'PlainResponse', 'AcceptPeers'];

test.each([...memberDecorators, ...routeDecorators])(
  '@%s on a member needs parentheses',
  (name) => {
    const bare = library[name];
    expect(() => {
      class Bare {
        @bare member() {}
      }
      return Bare;
    }).toThrow(`@${name} needs its parentheses`);
  },
);

test.each(['Controller', ...routeDecorators])('@%s on a class needs parentheses', (name) => {
  const bare = library[name];
  expect(() => {
    @bare
    class Bare {
      @Get() member() {}
    }
    return Bare;
  }).toThrow(`@${name} needs its parentheses`);
});

/** A controller whose method `run` has these decorators. */
function controllerWith(...decorators) {
  @Controller()
  class Made {
    run() {}
  }
  const descriptor = Object.getOwnPropertyDescriptor(Made.prototype, 'run');
  for (const decorate of decorators) decorate(Made.prototype, 'run', descriptor);
  return new Made();
}

test.each<[() => unknown, RegExp]>([
  [() => controllers([Info]), /expected instances/],
  [() => controllers([new Info()]), /Info needs @Controller/],
  [
    () => controllers([controllerWith(Post(), DecryptMethod())]),
    /Made\.run.*@DecryptMethod\(Info\)/,
  ],
  [() => controllers([controllerWith(EncryptMethod())]), /Made\.run is decorated, but has no/],
  [() => controllers([controllerWith(Get('/a')), controllerWith(Get('A/'))]), /both serve GET/],
  [() => controllerWith(EncryptMethod(), PlainResponse()), /conflicts/],
  [() => controllerWith(EncryptField()), /goes on a field/],
  [() => Get()(Info), /goes on a method, not a class/],
  [() => EncryptField()(Info, 'count'), /not a static/],
  [() => EncryptField({ type: 'datetime' as any }), /expected one of/],
  [() => EncryptMethod(undefined), /expected a DTO class/],
  [() => DecryptMethod(undefined), /expected a DTO class/],
  [() => Nested(Info as any), /@Nested\(\(\) => Address\)/],
])('wrong set-up %# fails at start-up', (setUp, message) => expect(setUp).toThrow(message));

test('a path may begin with an optional part', async () => {
  @Controller('/things')
  class Things {
    @Get('{/:id}') read(_, ctx) {
      return { id: ctx.params.id ?? 'none' };
    }
  }
  const { url } = await start(new Things());
  expect((await send(`${url}/things`)).json).toEqual({ id: 'none' });
  expect((await send(`${url}/things/5`)).json).toEqual({ id: '5' });
});

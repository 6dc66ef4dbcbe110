import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { HttpError } from '../../src/index.js';
import { formatPattern } from '../../src/routing/pattern.js';
import { REGISTRY } from '../../src/routing/registry.js';
import {
  after,
  anyAuth,
  auth,
  before,
  contentType,
  errorDisplay,
  InputError,
  input,
  method,
  nested,
  noAuth,
  noRoute,
  path,
  requiresAuth,
  route,
} from '../../src/web/index.js';
import { makeApp, takeErrors, textOf } from '../helpers/server.js';

const table = (service, options) =>
  makeApp()
    .register(service, options)
    [REGISTRY].allRoutes()
    .map((one) => `${one.method} ${formatPattern(one.path)}`);
const post = (app, url, fields, headers) =>
  textOf(app.fetch(url, { method: 'POST', body: new URLSearchParams(fields), headers }));

test.for([
  ['index', 'GET /'],
  ['get', 'GET /'],
  ['getIndex', 'GET /index'],
  ['queryUserList', 'GET /user_list'],
  ['getHTMLEntity', 'GET /html_entity'],
  ['getIDTest', 'GET /id_test'],
  ['getPage2', 'GET /page2'],
  ['setName', 'PUT /name'],
  ['putName', 'PUT /name'],
  ['addUser', 'POST /user'],
  ['createUser', 'POST /user'],
  ['removeUser', 'DELETE /user'],
  ['eraseAnyA', 'DELETE /any_a'],
  ['updateUser', 'PATCH /user'],
  ['posts', 'POST /posts'],
  ['settings', 'POST /settings'],
  ['logIn', 'POST /log_in'],
])('%s is %s', ([name, expected]) => {
  expect(table({ [name]() {} }, { expose: 'all' })).toEqual([expected]);
});

test('styles, prefixes and paths', () => {
  @path('users')
  class Users {
    @route getUserName() {}
    @method('delete') @path('/deleteUser/:id') pullOut() {}
    @method('POST') getReport() {}
  }
  expect(table(new Users(), { prefix: '/v1/', style: 'dashes' })).toEqual([
    'GET /v1/users/user-name',
    'DELETE /v1/users/deleteUser/:id',
    'POST /v1/users/report',
  ]);
  expect(table(new Users(), { style: 'camelCase' })[0]).toBe('GET /users/userName');
});

test('the three rules of exposure', () => {
  class Base {
    getInherited() {}
  }
  class Service extends Base {
    getField = () => {};
    @route marked() {}
    index() {}
    helper() {}
    _getHidden() {}
    @noRoute getSecret() {}
    get getter() {
      throw new Error('never read');
    }
  }
  expect(table(new Service())).toEqual(['POST /marked']);
  expect(table(new Service(), { expose: 'prefixed' })).toEqual(['POST /marked', 'GET /', 'GET /inherited']);
  expect(table(new Service(), { expose: 'all' })).toEqual(['POST /marked', 'GET /', 'POST /helper', 'GET /inherited']);
});

test('methods run on their instance, with hooks in the order that they are written', async () => {
  class Notes {
    #name = 'notes';
    @before('user', (ctx) => ctx.query.get('user') ?? ctx.redirect('/login'))
    @before('upper', async function (ctx) {
      return `${this.constructor.name}:${ctx.query.get('user').toUpperCase()}`;
    })
    @after((text) => `${text}1`)
    @after(async (text) => `${text}2`)
    @contentType('text/csv')
    index(_, { user, upper }) {
      return `${this.#name} ${user} ${upper} `;
    }
  }
  const app = makeApp().register(new Notes());
  const response = await app.fetch('/?user=al');
  expect([await response.text(), response.headers.get('content-type')]).toEqual(['notes al Notes:AL 12', 'text/csv']);
  expect((await app.fetch('/')).headers.get('location')).toBe('/login');
});

test('services nest through fields and methods, and a subclass may re-mark a method', () => {
  class Items {
    @path('old') getAll() {}
  }
  class MoreItems extends Items {
    @path('new') getAll() {}
  }
  class Shop {
    @nested userItems = new Items();
    @nested @path(':shop/x') getMore() {
      return new MoreItems();
    }
  }
  expect(table(new Shop())).toEqual(['GET /:shop/x/new', 'GET /user_items/old']);
});

describe('errorDisplay', () => {
  const Login = z.object({ name: z.string().min(3, 'is too short'), age: z.number() });
  function login(_, { body }) {
    if (body.name === 'taken') throw new InputError([{ field: 'name', message: 'is taken' }]);
    if (body.name === 'wrong') throw new HttpError(401, 'Wrong password');
    if (body.name === 'crash') throw new Error('secret');
    return 'welcome';
  }
  const show = (_, { error }) =>
    error ? `${error.message} | ${error.fields.name} | ${error.values.name} ${error.values.age}` : 'empty form';
  class Decorated {
    @route index(ctx, given) {
      return show(ctx, given);
    }
    @input({ body: Login }) @errorDisplay('index') postLogin(ctx, given) {
      return login(ctx, given);
    }
  }
  const APPS = {
    decorators: () => makeApp().register(new Decorated()),
    'the routes option': () =>
      makeApp().register(
        { index: show, postLogin: login },
        { routes: { index: {}, postLogin: { body: Login, errorDisplay: 'index' } } },
      ),
    'a function route': () => makeApp().post('/login', { body: Login, errorDisplay: show }, login),
  };

  test.for(Object.keys(APPS))('with %s, the form comes back with its error and what was typed', async (way) => {
    const app = APPS[way]();
    expect(await post(app, '/login', { name: 'alice', age: 1 })).toBe('200 welcome');
    expect(await post(app, '/login', { name: 'al', age: 'x' })).toBe(
      '400 age: must be a number; name: is too short | is too short | al x',
    );
    expect(await post(app, '/login', { name: 'taken', age: 1 })).toBe('400 name: is taken | is taken | taken 1');
    expect(await post(app, '/login', { name: 'wrong', age: 1 })).toBe('401 Wrong password | undefined | wrong 1');
    expect(await post(app, '/login', {}, { accept: 'application/json' })).toMatch(/^400 \{"title"/);
    expect([await post(app, '/login', { name: 'crash', age: 1 }), takeErrors(app)]).toEqual([
      expect.not.stringContaining('secret'),
      ['secret'],
    ]);
  });
});

describe('authentication', () => {
  class Inner {
    @route index(_, given) {
      return `inner ${given.auth.name}`;
    }
  }
  @requiresAuth
  class Base {
    async authenticate(ctx) {
      const name = ctx.query.get('as');
      if (name === 'stranger') return ctx.redirect('/login');
      return name && { name, roles: [name], isOwner: ({ params }) => params.id === 7 };
    }
  }
  class Rooms extends Base {
    @noAuth index(_, given) {
      return `open ${given.auth}`;
    }
    @anyAuth getMe(_, given) {
      return given.auth.name;
    }
    @auth('admin', { all: ['editor', 'owner'] })
    @path('room/:id')
    @input({ params: z.object({ id: z.number() }) })
    getRoom() {
      return 'room';
    }
    @auth('admin') @nested inner = new Inner();
    @auth('admin') getPanel() {
      return 'panel';
    }
    @noAuth @errorDisplay('getPanel') getTrick() {
      throw new HttpError(400);
    }
  }

  test.for([
    ['/?as=al', '200 open undefined'],
    ['/me', '401'],
    ['/me?as=stranger', '302'],
    ['/me?as=al', '200 al'],
    ['/room/1?as=admin', '200 room'],
    ['/room/7?as=editor', '200 room'],
    ['/room/1?as=editor', '403'],
    ['/room/7?as=al', '403'],
    ['/room/x?as=al', '400'],
    ['/room/x', '401'],
    ['/inner?as=al', '403'],
    ['/inner?as=admin', '200 inner admin'],
    ['/trick?as=al', '403'],
  ])('%s gives %s', async ([url, expected]) => {
    expect(await textOf(makeApp().register(new Rooms()).fetch(url))).toMatch(new RegExp(`^${expected}`));
  });

  test('every route must say who may call it', () => {
    class Forgetful extends Base {
      @route getOpen() {}
    }
    expect(() => table(new Forgetful())).toThrow(/^Forgetful.getOpen: .*@noAuth, @anyAuth or @auth/);
  });
});

test.for([
  [
    () =>
      new (class A {
        index() {}
      })(),
    /^A has no route.*@route.*expose/,
  ],
  [() => class A {}, /Is a "new" missing/],
  [
    () =>
      new (class A {
        @route getX() {}
        @path('x') queryY() {}
      })(),
    /\.queryY: The route GET \/x is a duplicate/,
  ],
  [
    () =>
      new (class A {
        @errorDisplay('none') postX() {}
      })(),
    /\.postX: errorDisplay names "none"/,
  ],
  [
    () =>
      new (class A {
        @method('FETCH') x() {}
      })(),
    /\.x: "FETCH" is not one of/,
  ],
  [
    () =>
      new (class A {
        @path('a') @path('b') x() {}
      })(),
    /\.x: @path conflicts/,
  ],
  [
    () =>
      new (class A {
        @path('*') x() {}
      })(),
    /\.x: The path/,
  ],
  [
    () =>
      new (class A {
        @input({ body: { name: 'string' } }) x() {}
      })(),
    /\.x: body must be a Standard Schema/,
  ],
  [
    () =>
      new (class A {
        @input({ bdy: z.any() }) x() {}
      })(),
    /\.x: .*no option "bdy"/,
  ],
  [
    () =>
      new (class A {
        @anyAuth x() {}
      })(),
    /\.x: .*lacks @requiresAuth/,
  ],
  [
    () =>
      new (class A {
        @route _x() {}
      })(),
    /\._x: it is marked as a route/,
  ],
  [
    () =>
      new (class A {
        @route x = 1;
      })(),
    /\.x: .*not a method/,
  ],
  [
    () =>
      class {
        @route static getX() {}
      },
    /@route cannot mark getX/,
  ],
  [
    () =>
      new (
        @requiresAuth
        class A {
          @anyAuth x() {}
        }
      )(),
    /^A requires authentication, so it needs a method authenticate/,
  ],
])('mistake %# stops start-up, and names the method', ([make, message]) => {
  expect(() => table(make())).toThrow(message);
});

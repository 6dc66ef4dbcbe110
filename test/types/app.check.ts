// Only compiled, never run.
import { type } from 'arktype';
import { App, Context, HttpError, type Input, type Outcome } from 'picoveb';
import { derive, sessions } from 'picoveb/middleware';
import { type Collection, connectWebRpc, registerWebRpc } from 'picoveb/rpc';
import { a, br, input as field } from 'picoveb/tags';
import { input } from 'picoveb/web';
import * as v from 'valibot';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

class Ctx extends Context {
  user?: string;
}
class Shop extends App<Ctx> {
  stock = 1;
}

const shop = new Shop({ context: Ctx }).get('/:team/files/:path...', function (ctx) {
  expectTypeOf(ctx.params).toEqualTypeOf<{ team: string; path: string }>();
  expectTypeOf(ctx.user).toEqualTypeOf<string | undefined>();
  expectTypeOf(this.stock).toEqualTypeOf<number>();
  // @ts-expect-error: the path has no such parameter
  return ctx.params.id;
});

const user = derive(async (ctx) =>
  ctx.cookie('sid') ? { name: 'Ada' } : ctx.query.has('api') ? new HttpError(401) : ctx.redirect('/login'),
);
const own = derive((ctx: Ctx) => ctx.user);
shop.use('/me', user).get('/me', { use: own }, (ctx) => {
  expectTypeOf([user.get(ctx), own.get(ctx)] as const).toEqualTypeOf<readonly [{ name: string }, string | undefined]>();
});
shop.use({
  finish: (ctx, outcome) =>
    expectTypeOf([ctx.user, outcome] as const).toEqualTypeOf<readonly [string | undefined, Outcome]>(),
});

shop.mount('/plain', new App());
// @ts-expect-error: the root's Context lacks the child's fields
new App().mount('/shop', new App<Ctx & { basket: string[] }>());

const schemas = {
  params: z.object({ id: z.number() }),
  query: v.object({ q: v.string() }),
  body: type({ on: 'boolean' }),
};
shop.post('/:id', schemas, (_, { params, query, body }) => {
  expectTypeOf([params.id, query.q, body.on] as const).toEqualTypeOf<readonly [number, string, boolean]>();
});
// @ts-expect-error: the result does not fit the response schema
shop.get('/', { response: z.object({ id: z.number() }) }, () => ({ id: 'seven' }));

const responses = { 200: z.object({ id: z.number() }), 404: v.object({ why: v.string() }) };
shop.get('/:id', { responses }, (ctx) => (ctx.params.id ? { id: 1 } : ctx.json({ why: 'gone' }, 404)));
shop.get('/', { responses }, async (ctx) => (ctx.user ? ctx.json({ id: 1 }) : ctx.json('unlisted', 409)));
shop.get('/', { responses: { 404: responses[404] } }, (ctx) => (ctx.user ? 'anything' : ctx.json(1)));
shop.get('/', { responses }, (ctx) => ((plain: Ctx) => plain.json({ id: 1 }))(ctx));
// @ts-expect-error: a returned value is a success
shop.get('/', { responses }, () => ({ why: 'gone' }));
// @ts-expect-error: the value is another status's
shop.get('/', { responses }, (ctx) => ctx.json({ id: 1 }, 404));
export const narrow = (part: Pick<Context, 'json'>) => part.json(1, 201);
export class Answering extends Context {
  ok<T>(value: T, status: number) {
    return this.user() ? this.json(value, status) : this.json({ value });
  }
  user = () => true;
}
export class Overriding extends Context {
  override json(value: unknown, status?: number) {
    return super.json({ value }, status);
  }
}
new App({ context: Overriding }).get('/', (ctx) => ctx.json(1));
export class Finder {
  // @ts-expect-error: the result fits no success
  @input({ responses })
  getBad() {
    return { id: 'seven' };
  }

  @input({ responses })
  getGood() {
    return { id: 7 };
  }
}

shop.get('/found', { response: z.object({ id: z.number() }) }, (ctx) => (ctx.user ? { id: 7 } : new HttpError(404)));

const Login = z.object({ name: z.string() });
export class Service {
  @input({ body: Login })
  postGood(_: Ctx, { body }: Input<{ body: typeof Login }>) {
    return body.name;
  }

  // @ts-expect-error: the method wants what the schema does not give
  @input({ body: Login })
  postBad(_: Ctx, { body }: { body: { age: number } }) {
    return body.age;
  }
}

declare const ctx: Ctx;
const session = sessions<{ email: string }>({ secret: 's' });
expectTypeOf(await session.get(ctx)).toEqualTypeOf<{ email: string } | undefined>();

interface Calc {
  add(args: { a: number; b: number }): number;
  items: Collection<{ index: number }, { get(): string }>;
}
registerWebRpc<Calc>(shop, '/rpc', { add: ({ a, b }) => a + b, items: { get: ({ index }) => index.toFixed() } });
// @ts-expect-error: a method is missing
registerWebRpc<Calc>(shop, '/rpc', { items: { get: () => '' } });
const { peer } = await connectWebRpc<Calc>('/rpc');
expectTypeOf(peer.items.at({ index: 2 }).get()).toEqualTypeOf<Promise<string>>();
// @ts-expect-error: an argument is missing
peer.add({ a: 1 });

a({ href: '/', 'data-n': 1 })('Home');
// @ts-expect-error: an input has no href
field({ href: '/' });
// @ts-expect-error: a void tag has no children
br('text');

// Requests of one login, whose steps and store calls run one at a time in an order that the seed chooses.
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect } from 'vitest';
import { checkProperty } from './property.js';
import { takeErrors } from './server.js';
import { cookieOf, loginSite, wrapped } from './sessions.js';

const step = fc.constantFrom('get', 'set', 'set', 'rotate', 'rotate', 'rotate', 'destroy');
const request = fc.record({ age: fc.nat(2), steps: fc.array(step, { minLength: 1, maxLength: 3 }) });
const plans = fc.record({
  requests: fc.array(request, { minLength: 2, maxLength: 5 }),
  order: fc.array(fc.nat(59), { minLength: 80, maxLength: 80 }),
});

async function play({ requests, order }, store, slow) {
  const waiting = [];
  const inTurn = (call) =>
    new Promise((resolve) => {
      waiting.push(async () => resolve(await call()));
    });
  const site = loginSite({ store: slow ? wrapped(store, inTurn) : store });
  const judge = loginSite({ store });
  const issued = [await judge.call(undefined, 'set', 'first')];
  const model = { value: 'first', destroyed: false, rotated: new Set(), open: requests.length };

  async function run({ age, steps }, n) {
    await inTurn(() => {});
    const cookie = issued.at(-1 - (age % issued.length));
    const response = await site.send(cookie, async (ctx, session) => {
      const found = await session.get(ctx);
      for (const [i, name] of steps.entries()) {
        await inTurn(() => {});
        // Without a session, a set would be another login.
        if (name === 'set' && !found) continue;
        await session[name](ctx, `${n}.${i}`);
        model.destroyed ||= name === 'destroy';
        if (name === 'destroy') break;
        const value = await session.get(ctx);
        if (name === 'set' && value) model.value = value;
        if (name === 'rotate' && value) model.rotated.add(cookie);
      }
      await inTurn(() => {});
      return 'done';
    });
    const given = cookieOf(response);
    if (given && given !== 'sid=') issued.push(given);
    model.open--;
  }

  const alive = async () => {
    const values = await Promise.all(issued.map(judge.who));
    return issued.map((cookie, i) => [cookie, values[i]]).filter(([, value]) => value !== 'nobody');
  };
  const running = Promise.all(requests.map(run));
  for (let turn = 0; model.open > 0; turn++) {
    await waiting.splice(order[turn % order.length] % waiting.length, 1)[0]?.();
    await nextTurn();
    if (!model.destroyed && model.rotated.size === 0) continue;
    const { destroyed } = model;
    const dead = [...model.rotated];
    expect((await alive()).filter(([cookie]) => destroyed || dead.includes(cookie))).toEqual([]);
  }
  await running;
  expect(takeErrors(site.app)).toEqual([]);
  return { model, newest: issued.at(-1), alive: await alive() };
}

/** Without `atomic`, a set at the moment of a rotation may be lost. Without `slow`, only the steps take turns. */
export function checkLogins(store, runs, { atomic = true, slow = true } = {}) {
  const property = fc.asyncProperty(plans, async (plan) => {
    const { model, newest, alive } = await play(plan, store, slow);
    expect(alive).toEqual(model.destroyed ? [] : [[newest, atomic ? model.value : expect.any(String)]]);
  });
  return checkProperty(property, runs);
}

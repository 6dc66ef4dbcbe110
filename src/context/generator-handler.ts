import { isThenable, whenKnown } from '../engine/thenable.js';
import type { Parts } from './parts.js';

type Started = Generator<unknown, unknown> | AsyncGenerator<unknown, unknown>;

/** A generator that has given its first item, as one that has not. */
function rewound(generator: Started, first: IteratorResult<unknown>): AsyncIterableIterator<unknown> {
  let waiting: IteratorResult<unknown> | undefined = first;
  return {
    async next() {
      const item = waiting ?? generator.next();
      waiting = undefined;
      return item;
    },
    return: async () => generator.return(undefined),
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

function resultOf({ res }: Parts, generator: Started, first: IteratorResult<unknown>): unknown {
  // One that returns before it yields has answered as any other handler does.
  if (first.done && first.value !== undefined) return first.value;
  if (!res.responded) return rewound(generator, first);
  return whenKnown(generator.return(undefined), () => res);
}

export function isGeneratorFunction(handler: object): boolean {
  // By its tag, which a bound function has too.
  const tag = (handler as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  return tag === 'GeneratorFunction' || tag === 'AsyncGeneratorFunction';
}

/**
 * A handler that is a generator is at work until its first yield: it may set headers, respond otherwise, or throw. So it
 * is run that far as a handler, and the rest is its result. Any other handler is given back as it is.
 */
export function runToFirstYield<H extends (this: never, ctx: never, input: never) => unknown>(handler: H): H {
  if (!isGeneratorFunction(handler)) return handler;
  return function (this: never, ctx: never, input: never) {
    const generator = handler.call(this, ctx, input) as Started;
    const first = generator.next();
    if (!isThenable(first)) return resultOf(ctx, generator, first as IteratorResult<unknown>);
    return first.then((item) => resultOf(ctx, generator, item as IteratorResult<unknown>));
  } as H;
}

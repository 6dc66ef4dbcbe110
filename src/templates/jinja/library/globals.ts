// Jinja2's global functions, but for range(), which template-d has too.
import { raw } from '../../escape.js';
import { isMap, truthy } from '../../values.js';
import { type Dict, dictOf, entries, listOf, Namespace, needInteger, unpack } from '../runtime/access.js';
import { apply, type Context, callable, type Routine, routine } from '../runtime/calls.js';
import { checkSize } from '../runtime/text.js';
import { capitalized } from './strings.js';

/** The entries of a map or of a list of pairs, and then the named arguments. */
export function givenEntries([start]: unknown[], named: Dict | undefined): unknown[][] {
  const first = isMap(start) ? entries(start) : listOf(start).map((pair) => unpack(pair, ['key', 'value']));
  return [...first, ...(named ?? [])];
}

class Cycler {
  #index = 0;

  constructor(readonly items: unknown[]) {
    if (items.length === 0) throw new TypeError('cycler() needs values to choose from');
  }

  get current(): unknown {
    return this.items[this.#index];
  }

  next(): unknown {
    const { current } = this;
    this.#index = (this.#index + 1) % this.items.length;
    return current;
  }

  reset(): null {
    this.#index = 0;
    return null;
  }
}

const LATIN =
  'lorem ipsum dolor sit amet elit sed tempor ut labore et magna aliqua enim ad minim veniam quis nisi ex'.split(' ');

function paragraph(least: number, most: number): string {
  const below = (limit: number): number => Math.floor(Math.random() * limit);
  const sentences: string[] = [];
  for (let left = least + below(most - least); left > 0; left -= 12)
    sentences.push(
      `${capitalized(Array.from({ length: Math.min(left, 12) }, () => LATIN[below(LATIN.length)]).join(' '))}.`,
    );
  return sentences.join(' ');
}

function global(name: string, run: Routine): [string, object] {
  return [name, callable((args, named) => apply(run, undefined as unknown as Context, name, undefined, args, named))];
}

export const GLOBALS = new Map<string, object>([
  ['dict', callable((args, named) => dictOf(givenEntries(args, named)))],
  ['namespace', callable((args, named) => dictOf(givenEntries(args, named), new Namespace()))],
  ['cycler', callable((args) => new Cycler(args))],
  global(
    'joiner',
    routine('sep?', (_, separator = ', ') => {
      let calls = 0;
      return callable(() => (calls++ === 0 ? '' : separator));
    }),
  ),
  global(
    'lipsum',
    routine('n? html? min? max?', (_, count = 5, html = true, least = 20, most = 100) => {
      const [length, from, to] = [count, least, most].map((one) => checkSize(needInteger(one)));
      checkSize(length * Math.max(from, to));
      const all = Array.from({ length }, () => paragraph(from, to));
      return truthy(html) ? raw(all.map((text) => `<p>${text}</p>`).join('\n')) : all.join('\n\n');
    }),
  ),
]);

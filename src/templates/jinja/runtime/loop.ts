import { INVOKE } from './calls.js';
import { same } from './operators.js';

type Again = (subject: unknown, depth: number) => unknown;

/** A template's `loop`. */
export class Loop {
  readonly #items: unknown[];
  readonly #index: () => number;
  readonly #again: Again | undefined;
  #last: unknown[] | undefined;

  constructor(
    items: unknown[],
    index: () => number,
    readonly depth0: number,
    again?: Again,
  ) {
    this.#items = items;
    this.#index = index;
    this.#again = again;
  }

  get index0(): number {
    return this.#index();
  }

  get index(): number {
    return this.index0 + 1;
  }

  get length(): number {
    return this.#items.length;
  }

  get revindex(): number {
    return this.length - this.index0;
  }

  get revindex0(): number {
    return this.revindex - 1;
  }

  get first(): boolean {
    return this.index0 === 0;
  }

  get last(): boolean {
    return this.revindex === 1;
  }

  get depth(): number {
    return this.depth0 + 1;
  }

  get previtem(): unknown {
    return this.#items[this.index0 - 1];
  }

  get nextitem(): unknown {
    return this.#items[this.index0 + 1];
  }

  cycle(...values: unknown[]): unknown {
    if (values.length === 0) throw new TypeError('loop.cycle() needs values to choose from');
    return values[this.index0 % values.length];
  }

  changed(...values: unknown[]): boolean {
    const last = this.#last;
    this.#last = values;
    return !same(last, values);
  }

  [INVOKE]([subject]: unknown[]): unknown {
    if (!this.#again) throw new TypeError('loop() needs "recursive" at the end of its "for"');
    return this.#again(subject, this.depth);
  }
}

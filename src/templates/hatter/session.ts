import { compile } from '../compiler/compile.js';
import { json, raw } from '../escape.js';
import { compiling, Source } from '../source.js';
import { fieldOf, MISSING } from '../values.js';
import { Generator } from './generator.js';
import { hatter } from './index.js';
import { parseHatter } from './parser.js';
import { Environment } from './runtime.js';

/** Evaluates Hatter piece after piece in one scope, as a REPL does. */
export class HatterSession {
  // Functions of earlier pieces write too, so the output cannot be a variable of one piece's code.
  readonly #state: { out: string; env: Environment };

  constructor(data: object = {}) {
    const lookUp = (name: string): unknown => {
      const value = fieldOf(data, name);
      return value === MISSING ? fieldOf({ raw, json }, name) : value;
    };
    const write = (html: string): void => {
      this.#state.out += html;
    };
    this.#state = { out: '', env: new Environment(lookUp, write, true) };
  }

  /** Gives what the piece prints. Its variables and functions stay for the next. */
  evaluate(text: string): string {
    const source = new Source('<input>', text);
    const generator = new Generator('$$data.out');
    return compiling(source, () => {
      generator.emit(source.at(0), 'const $$env = $$data.env;');
      generator.statements(parseHatter(source), 'print');
      this.#state.out = '';
      this.#state.env.inScript = false;
      return compile(generator.out, source, hatter, { escape: true, globals: new Map(), output: '$$data.out' })(
        this.#state,
      );
    });
  }
}

// Chooses how a schema's responses are written.
import type { EncodedText } from '../../http/encoded-text.js';
import { filter } from './filter.js';
import { Generator } from './generator.js';
import type { Outline } from './outline.js';
import { tape } from './tape.js';
import { suitsCopy, TO_COPY } from './to-copy.js';
import { ToTape } from './to-tape.js';
import { STRINGIFY_IS_FAST, stringify } from './values.js';

export type Writer = (value: unknown) => string | EncodedText;

/** Has V8 compile code that is already generated. It gives `undefined` if there is none, or that is forbidden. */
type Plan = () => Writer | undefined;

function planTape(outline: Outline): Plan {
  const target = new ToTape();
  const generator = new Generator(outline, target);
  return () => {
    const fill = generator.link();
    const leads = target.leads.pack();
    return fill && ((value) => tape.record(leads, fill, value));
  };
}

function planCopy(outline: Outline): Plan {
  const generator = new Generator(outline, TO_COPY);
  return () => {
    if (!suitsCopy(generator)) return planTape(outline)();
    const copy = generator.link();
    return copy && ((value) => JSON.stringify(copy(value)) ?? 'null');
  };
}

/**
 * Reads the outline now, so that a fault in it shows at start-up, and leaves the rest to the first response. For a list of
 * rows, a copy takes a quarter less time than the tape where JSON.stringify is fast, and otherwise nearly half as much again.
 */
export function compileWriter(outline: Outline, prefersCopy: boolean = STRINGIFY_IS_FAST): Writer {
  const plan = prefersCopy ? planCopy(outline) : planTape(outline);
  let writer: Writer | undefined;
  return (value) => {
    writer ??= plan() ?? ((given) => stringify(filter(outline, given, 'response')) ?? 'null');
    return writer(value);
  };
}

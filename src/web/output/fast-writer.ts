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

/** It leaves V8's share of the work to the first response, so a route costs that only if it is used. */
function lazily(outline: Outline, link: () => Writer | undefined): Writer {
  let writer: Writer | undefined;
  return (value) => {
    writer ??= link() ?? ((given) => stringify(filter(outline, given, 'response')) ?? 'null');
    return writer(value);
  };
}

/** For a list of rows, a copy takes a quarter less time than the tape where JSON.stringify is fast, and else a third more. */
export function compileWriter(outline: Outline, prefersCopy: boolean = STRINGIFY_IS_FAST): Writer {
  const copier = prefersCopy ? new Generator(outline, TO_COPY) : undefined;
  if (copier && suitsCopy(copier)) {
    return lazily(outline, () => {
      const copy = copier.link();
      return copy && ((value) => JSON.stringify(copy(value)) ?? 'null');
    });
  }
  const target = new ToTape();
  const noter = new Generator(outline, target);
  return lazily(outline, () => {
    const fill = noter.link();
    const leads = target.leads.pack();
    return fill && ((value) => tape.record(leads, fill, value));
  });
}

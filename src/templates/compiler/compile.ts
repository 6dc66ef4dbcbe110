// The one back end: instructions in, one JavaScript function out.
import { packEntities } from '../../engine/span-escaper.js';
import { HTML, isHtml } from '../../http/html.js';
import type { Dialect, Instruction } from '../dialect.js';
import { appendEscaped, type EscapeTable, JsonMarkup, json, raw, TABLES } from '../escape.js';
import { LateEscapes } from '../late-escape.js';
import { keepingFirstBreak } from '../raw-text.js';
import { messageOf, type Source, TemplateError } from '../source.js';
import { Feed } from '../stream/feed.js';
import { PageStream } from '../stream/page-stream.js';
import { checkArrived, fieldOf, MISSING, showPlainly } from '../values.js';
import { instrument } from './instrument.js';
import { Program } from './program.js';
import { pausable } from './streaming.js';

export type Template = (data?: object) => string;

export type StreamingTemplate = (data?: object) => AsyncIterableIterator<string>;

export interface CompileSettings {
  escape: boolean;
  /** Read at each render, so a value that is defined later is seen. */
  globals: Map<string, unknown>;
  /** In place of the function's own variable, for output that outlives one call. */
  output?: string;
}

/** Of all `while` and three-part `for` loops in one render. A loop that never ends would stop the whole server. */
const ROUND_LIMIT = 1_000_000;
const COMMON = { raw, json };

/** Gives the page with the value's text behind it. A dialect that writes a string of its own passes no `late`. */
type Writer = (page: string, value: unknown, late?: LateEscapes) => string;

function writers(dialect: Dialect, escaping: boolean, usual: EscapeTable): Record<string, Writer> {
  const show = dialect.show ?? showPlainly;
  const textOf = (value: unknown, late?: LateEscapes): string => {
    if (late === undefined) return isHtml(value) ? value[HTML]() : show(value);
    // A value's toString() may be the template's own and write, while the page is in the writer's hands.
    const { paused } = late;
    late.paused = true;
    const text = textOf(value);
    late.paused = paused;
    return text;
  };
  const unescaped: Writer = (page, value, late) => page + (typeof value === 'string' ? value : textOf(value, late));
  const writer = (table: EscapeTable, inTag: boolean): Writer => {
    if (!escaping) return unescaped;
    const isUsual = table === usual;
    return (page, value, late) => {
      if (typeof value === 'string')
        return isUsual && late?.wants(value) ? late.defer(page, value) : appendEscaped(page, table, value);
      if (Number.isSafeInteger(value)) return page + value;
      const trusted = isHtml(value) && !(inTag && value instanceof JsonMarkup);
      return trusted ? page + textOf(value, late) : appendEscaped(page, table, `${textOf(value, late)}`);
    };
  };
  const bare = writer(TABLES.bare, true);
  return {
    $$raw: unescaped,
    $$text: writer(usual, false),
    $$quoted: writer(usual, true),
    $$bare: bare,
    // An empty value without quotes would make the next attribute its value.
    $$wholeBare: (page, value, late) => page + (bare('', value, late) || (escaping ? '""' : '')),
    $$script: writer(TABLES.script, false),
  };
}

/** The code of a template, and the values that it has by name. */
function prepare(
  instructions: Instruction[],
  source: Source,
  dialect: Dialect,
  settings: CompileSettings,
  streams: boolean,
) {
  const { output = '$$out' } = settings;
  const result = `(${output} = $$late.finish(${output}))`;
  const program = new Program(instructions, output, source.at(0));
  const { code, names, positions } = instrument(program, result, dialect);
  const table = dialect.escapesNewlines ? TABLES.oneLine : TABLES.text;
  const onlyGrows = settings.output === undefined && !program.touchesOutput && !streams;
  const packed = onlyGrows ? packEntities(table.entities) : undefined;
  const fallbacks = [settings.globals, dialect.globals ?? {}, COMMON];
  const scope = {
    ...writers(dialect, settings.escape, table),
    $$begin: (): LateEscapes => new LateEscapes(table, packed),
    ...Object.assign({}, ...instructions.map((one) => ('code' in one ? one.constants : undefined)).filter(Boolean)),
    $$: dialect.runtime,
    $$MISSING: MISSING,
    $$escaping: settings.escape,
    $$keepBreak: settings.escape ? keepingFirstBreak : String,
    $$settled(value: unknown): unknown {
      if (value instanceof Promise) checkArrived(value);
      return value;
    },
    $$lookup(data: object, name: string): unknown {
      let value = fieldOf(data, name);
      for (let i = 0; value === MISSING && i < fallbacks.length; i++) value = fieldOf(fallbacks[i], name);
      return value;
    },
    $$unknown(name: string): never {
      throw new ReferenceError(`"${name}" is not in the data, and the template does not declare it`);
    },
    $$round(count: number): void {
      if (count > ROUND_LIMIT) throw new RangeError(`The loops have not ended after ${ROUND_LIMIT} rounds`);
    },
    $$failure: (cause: unknown, index: number): Error =>
      cause instanceof TemplateError
        ? cause
        : new TemplateError(messageOf(cause), positions[index] ?? source.at(0), { cause }),
  };
  const bodyOf = (statements: string, setUp = ''): string => `
    let $$out = '', $$at = -1, $$rounds = 0, $$first = false, $$value, $$a, $$b;
    const $$late = $$begin();
    ${setUp}
    try {
      ${names.map((name) => `let ${name} = $$lookup($$data, "${name}");`).join('\n')}
      {${statements}}
    } catch ($$error) {
      throw $$failure($$error, $$at);
    }
    return ${result};`;
  const link = <T>(text: string): T =>
    new Function(...Object.keys(scope), `"use strict"; return ${text};`)(...Object.values(scope));
  return { code, bodyOf, link };
}

export function compile(
  instructions: Instruction[],
  source: Source,
  dialect: Dialect,
  settings: CompileSettings,
): Template {
  const { code, bodyOf, link } = prepare(instructions, source, dialect, settings, false);
  return link(`function render($$data) { $$data = Object($$data ?? {}); ${bodyOf(code)} }`);
}

/** A function of its own, so that an ordinary render pays nothing for it. */
export function compileStreaming(
  instructions: Instruction[],
  source: Source,
  dialect: Dialect,
  settings: CompileSettings,
): StreamingTemplate {
  const { code: ordinary, bodyOf, link } = prepare(instructions, source, dialect, settings, true);
  const { code, words } = pausable(ordinary, dialect.passes);
  const setUp = `$$feed.take = () => { const text = $$out; $$out = ''; return text; };`;
  const render = link<(data: object, feed: Feed) => Generator<void, void>>(
    `function* render($$data, $$feed) { ${bodyOf(code, setUp)} }`,
  );
  return (given) => {
    const data = Object(given ?? {});
    const feed = new Feed(data, words);
    return new PageStream(render(data, feed), feed);
  };
}

import { escapeSegment, unescapeSegment } from '../http/path.js';

export interface Segment {
  kind: 'literal' | 'param' | 'rest';
  /** A literal in the path's normal form, or a parameter's name. */
  text: string;
}

export type Pattern = readonly Segment[];
export type Params = Record<string, string>;

const WHOLE_SEGMENT = 'A parameter is a whole segment: ":name", or ":name..." for the rest';

/** Other routers' spellings. As literals they would make a route that nothing reaches, or a guard that guards nothing. */
const FOREIGN: [spelling: RegExp, advice: string][] = [
  [/\*|^\.\.\.\w/, 'Write ":name..." for the rest of a path; middleware covers all below it anyway. "%2A" is a star'],
  [/\?\w+=|#/, 'A query is read from ctx.query'],
  [/\?/, 'No part of a path is optional: add each form, with ":name" for a parameter. A query is read from ctx.query'],
  [/[{}]|<.+>|^\[.+\]$/, `${WHOLE_SEGMENT}. As text, a bracket is written escaped, such as "%7B"`],
  [
    /[|\\]|[\])]\+|\[\^|\w\$$/,
    'A path is no regular expression: add each form, or write ":name" and check the parameter',
  ],
  // After a letter or a digit a colon is plainly text, as in "/jobs:cancel".
  [/[^\p{L}\p{N}:)]:[\p{L}_$]/u, `${WHOLE_SEGMENT}. "%3A" is a colon`],
];

function literal(text: string): Segment {
  try {
    return { kind: 'literal', text: escapeSegment(decodeURIComponent(text)) };
  } catch {
    // A "%" that starts no escape stands for itself.
    return { kind: 'literal', text: escapeSegment(text) };
  }
}

function parseSegment(text: string, path: string): Segment {
  const refuse = (advice: string): never => {
    throw new TypeError(`The path "${path}" cannot have the segment "${text}". ${advice}`);
  };
  if (text === '.' || text === '..') refuse('Requests have their dot segments resolved before routing');
  if (!text.startsWith(':')) {
    if (/^\{\w+\}$/.test(text)) refuse(`Write ":${text.slice(1, -1)}" for a parameter`);
    const [, advice] = FOREIGN.find(([spelling]) => spelling.test(text)) ?? [];
    return advice ? refuse(advice) : literal(text);
  }
  const [, name, dots] = /^:([\p{L}_$][\p{L}\d_$]*)(\.\.\.)?$/u.exec(text) ?? [];
  if (!name || name === '__proto__') refuse(WHOLE_SEGMENT);
  return { kind: dots ? 'rest' : 'param', text: name };
}

export function checkPattern(pattern: Pattern): Pattern {
  const names = pattern.filter(({ kind }) => kind !== 'literal').map(({ text }) => text);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated) throw new TypeError(`The path "${formatPattern(pattern)}" has two parameters named "${repeated}"`);
  if (pattern.slice(0, -1).some(({ kind }) => kind === 'rest')) {
    throw new TypeError(`In the path "${formatPattern(pattern)}", only the last segment can take the rest`);
  }
  return pattern;
}

export function parsePattern(path: string): Pattern {
  if (typeof path !== 'string' || !path.startsWith('/')) {
    throw new TypeError(`A path must start with "/", unlike ${JSON.stringify(path) ?? typeof path}`);
  }
  const texts = path.split('/').filter((text) => text !== '');
  return checkPattern(texts.map((text) => parseSegment(text, path)));
}

export function formatPattern(pattern: Pattern): string {
  const format = ({ kind, text }: Segment): string =>
    kind === 'literal' ? text : `:${text}${kind === 'rest' ? '...' : ''}`;
  return `/${pattern.map(format).join('/')}`;
}

/** The same for all patterns that match the same paths. */
export function shapeOf(pattern: Pattern): string {
  return pattern.map(({ kind, text }) => (kind === 'literal' ? `/=${text}` : `/${kind}`)).join('');
}

/** Where the part of a normal path that `prefix` covers ends, or -1 if it does not cover the path. */
export function coveredEnd(prefix: Pattern, path: string): number {
  const length = path.length === 1 ? 0 : path.length;
  let at = 0;
  for (const { kind, text } of prefix) {
    // A rest route may answer its bare prefix, at a root, so a guard with a rest covers that as well.
    if (kind === 'rest') return length;
    if (at === length) return -1;
    const slash = path.indexOf('/', at + 1);
    const end = slash < 0 ? length : slash;
    if (kind === 'literal' && (end - at - 1 !== text.length || !path.startsWith(text, at + 1))) return -1;
    at = end;
  }
  return at;
}

/** What `prefix` names in a normal path, or undefined if it does not cover the path. */
export function paramsOf(prefix: Pattern, path: string): Params | undefined {
  if (coveredEnd(prefix, path) < 0) return undefined;
  const params: Params = {};
  let at = 0;
  for (const { kind, text } of prefix) {
    const slash = kind === 'rest' ? -1 : path.indexOf('/', at + 1);
    const end = slash < 0 ? path.length : slash;
    if (kind !== 'literal') params[text] = unescapeSegment(path.slice(at + 1, end));
    at = end;
  }
  return params;
}

/** Whether `route` has each parameter of `prefix`, under the same name and in the same place. */
export function namesSameAs(prefix: Pattern, route: Pattern): boolean {
  return prefix.every(({ kind, text }, i) => kind === 'literal' || (route[i]?.kind === kind && route[i].text === text));
}

/** Whether `prefix` covers every path that `route` matches (true), none (false), or only some (undefined). */
export function coversRoute(prefix: Pattern, route: Pattern): boolean | undefined {
  let always: true | undefined = true;
  for (const [index, { kind, text }] of prefix.entries()) {
    const other = route[index];
    if (kind === 'rest') break;
    if (other === undefined) return false;
    if (other.kind === 'rest') return undefined;
    if (kind === 'literal' && other.kind === 'param') always = undefined;
    if (kind === 'literal' && other.kind === 'literal' && other.text !== text) return false;
  }
  return always;
}

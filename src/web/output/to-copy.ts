// Generated code that makes a pruned copy for JSON.stringify, from object literals.
import { filter } from './filter.js';
import type { Generator, Target } from './generator.js';
import type { Outline } from './outline.js';

export const TO_COPY: Target = {
  leading: '',
  scope: { slow: (value: unknown, outline: Outline, place: string): unknown => filter(outline, value, place) },
  any: 't',
  slow: (context) => `slow(t, ${context})`,
  scalar: (context) =>
    `typeof t === 'string' || typeof t === 'number' || typeof t === 'boolean' ? t : slow(t, ${context})`,
  orAbsent: (present) => `(t === undefined || t === null ? t : ${present})`,
  array: (item) => `const copy = [];
    for (let i = 0; i < v.length; i++) t = v[i], copy.push(${item});
    return copy;`,
  object: (members) =>
    `return { ${members.map(([name, value]) => `${name}: (t = v[${name}], ${value})`).join(',\n')} };`,
  root: (value) => `return ${value};`,
};

function copiesWell(outline: Outline): boolean {
  // An object would move a key that is an index to the front.
  if (outline.kind === 'object') {
    return outline.others.length === 0 && ![...outline.members.keys()].some((key) => /^\d+$/.test(key));
  }
  // JSON.stringify takes ten times as long over a date as the tape does, and anything may hold a Set or a Map.
  return outline.kind === 'scalar' ? outline.type !== 'date' : outline.kind !== 'any';
}

/** Whether the code that was generated for TO_COPY is right for its outline, and the faster. */
export function suitsCopy({ complete, handled }: Generator): boolean {
  return complete && [...handled].every(copiesWell);
}

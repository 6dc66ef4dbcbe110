// Which outlines are simple enough for generated code.
import { bare, type ObjectOutline, type Outline } from './outline.js';

function isNothing(outline: Outline): boolean {
  return outline.kind === 'scalar' && outline.values?.every((value) => value === undefined || value === null) === true;
}

/** The outline and all that its unions and defaults hold, each once. */
function unfold(given: Outline, found = new Set<Outline>()): Set<Outline> {
  const outline = bare(given);
  if (found.has(outline)) return found;
  found.add(outline);
  if (outline.kind === 'default') unfold(outline.inner, found);
  if (outline.kind === 'union') for (const option of outline.options) unfold(option, found);
  return found;
}

/** The outlines that a value may have when it is neither null nor absent, and whether it has a default. */
export function choicesOf(outline: Outline): { options: Outline[]; hasDefault: boolean } {
  const all = [...unfold(outline)];
  return {
    options: all.filter((one) => one.kind !== 'default' && one.kind !== 'union' && !isNothing(one)),
    hasDefault: all.some(({ kind }) => kind === 'default'),
  };
}

/** The constants of an object's member, if it has only such as JSON can spell. */
export function tagsOf(outline: Outline, key: string): readonly unknown[] {
  const member = outline.kind === 'object' ? outline.members.get(key) : undefined;
  const tag = member && bare(member);
  const values = tag?.kind === 'scalar' ? (tag.values ?? []) : [];
  return values.every((one) => typeof one === 'string' || typeof one === 'boolean' || Number.isFinite(one))
    ? values
    : [];
}

/** The key whose constants tell all the options apart. */
export function tagKeyOf(options: Outline[]): string | undefined {
  const keys = options[0]?.kind === 'object' ? [...options[0].members.keys()] : [];
  return keys.find((key) => {
    const tags = options.map((option) => tagsOf(option, key));
    return tags.every(({ length }) => length > 0) && new Set(tags.flat()).size === tags.flat().length;
  });
}

export function isPlain({ members, others }: ObjectOutline): boolean {
  return others.every(({ test }) => !test) && ![...members.keys()].some((key) => key in Object.prototype);
}

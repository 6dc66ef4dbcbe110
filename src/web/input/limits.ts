import { isRecord } from './json-schema.js';

export interface Limits {
  /** Levels of nesting, in a field's name or in JSON. */
  depth: number;
  /** The highest index in a field's name. */
  index: number;
  /** Fields in a form or a query. */
  fields: number;
}

export const DEFAULT_LIMITS: Limits = { depth: 32, index: 10_000, fields: 1000 };

/** A fault of one field. The path is empty where it lies with the whole. */
export interface Problem {
  path: readonly PropertyKey[];
  message: string;
}

export const FORBIDDEN_KEY = 'is not allowed as a name';

/** These keys would reach a prototype in a handler that merges its input into another object. */
export function reachesPrototype(key: PropertyKey, parentKey: PropertyKey | undefined): boolean {
  return key === '__proto__' || (key === 'prototype' && parentKey === 'constructor');
}

export function tooDeep(limit: number): string {
  return `is nested more than ${limit} levels deep`;
}

/** As deep as mayBreakLimits() looks, whatever the limit. */
const GLANCE_DEPTH = 64;

/** False only where findProblem() would find none. With no path to keep and no lists of keys, it allocates nothing. */
function mayBreakLimits(value: object, depth: number): boolean {
  if (depth <= 0) return true;
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length; i++) {
      const item: unknown = value[i];
      if (typeof item === 'object' && item !== null && mayBreakLimits(item, depth - 1)) return true;
    }
    return false;
  }
  for (const key in value) {
    if (key === '__proto__' || key === 'prototype') return true;
    const member = (value as Record<string, unknown>)[key];
    if (typeof member === 'object' && member !== null && mayBreakLimits(member, depth - 1)) return true;
  }
  return false;
}

/** Validators recurse and copy keys, so parsed JSON is held to the limits before one sees it. */
export function inspectJson(value: unknown, depth: number): Problem | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  return mayBreakLimits(value, Math.min(depth, GLANCE_DEPTH)) ? findProblem(value, depth) : undefined;
}

export function findProblem(value: unknown, depth: number, path: PropertyKey[] = []): Problem | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (path.length >= depth) return { path: path.slice(0, 1), message: tooDeep(depth) };
  for (const key of isRecord(value) ? Object.keys(value) : (value as unknown[]).keys()) {
    if (reachesPrototype(key, path.at(-1))) return { path: [...path, key], message: FORBIDDEN_KEY };
    path.push(key);
    const problem = findProblem((value as Record<PropertyKey, unknown>)[key], depth, path);
    if (problem) return problem;
    path.pop();
  }
  return undefined;
}

import { isDeepStrictEqual } from 'node:util';
import type { Problem } from './limits.js';

export type Path = readonly PropertyKey[];

export interface Doubt extends Problem {
  /** Who may accept the field all the same: its schema, only a fallback, or nobody. */
  waivedBy: 'schema' | 'fallback' | 'nobody';
}

/** A field that can be read in more than one way. */
export interface Choice {
  path: Path;
  count: number;
}

/** One way to read a field, with all that is nested in it. */
export interface Reading {
  value: unknown;
  /** Something in it is not blank. */
  filled: boolean;
  /** How often it goes against the JSON Schema. That only ranks the members of a union: the schema is the judge. */
  misfits: number;
  /** The fields that it has no place for. */
  strays: number;
  /** The required fields that were not sent. */
  missing: number;
  doubts: Doubt[];
  choices: Choice[];
}

export function readingOf(value: unknown, filled: boolean, misfits = 0): Reading {
  return { value, filled, misfits, strays: 0, missing: 0, doubts: [], choices: [] };
}

export function doubtful(value: unknown, path: Path, message: string, waivedBy: Doubt['waivedBy']): Reading {
  return { ...readingOf(value, true, 1), doubts: [{ path, message, waivedBy }] };
}

export function absorb(whole: Reading, part: Reading): void {
  whole.filled ||= part.filled;
  whole.misfits += part.misfits;
  whole.strays += part.strays;
  whole.missing += part.missing;
  for (const doubt of part.doubts) whole.doubts.push(doubt);
  for (const choice of part.choices) whole.choices.push(choice);
}

export function keyOfPath(path: Path): string {
  return JSON.stringify(path.map(String));
}

/** From the whole input's down to the path's own. */
export function keysAlong(path: Path): string[] {
  return Array.from({ length: path.length + 1 }, (_, length) => keyOfPath(path.slice(0, length)));
}

/** The fields that a schema has complained of. */
export class Complaints {
  readonly #at: Set<string>;
  readonly #within: Set<string>;

  constructor(problems: readonly Problem[]) {
    this.#at = new Set(problems.map(({ path }) => keyOfPath(path)));
    this.#within = new Set(problems.flatMap(({ path }) => keysAlong(path)));
  }

  /** Names the complaint that a field may have caused: one about it, about what holds it, or about a part of it. */
  about(path: Path): string | undefined {
    const keys = keysAlong(path);
    return keys.find((key) => this.#at.has(key)) ?? keys.slice(-1).find((key) => this.#within.has(key));
  }
}

/** Which reading each field of a union takes: the likeliest, until the schema refuses that. */
export class Picks {
  readonly #taken = new Map<string, number>();

  choose(path: Path, readings: Reading[]): Reading {
    if (readings.length === 1) return readings[0];
    const ranked = readings.toSorted((a, b) => a.misfits - b.misfits || a.strays - b.strays || a.missing - b.missing);
    const open = ranked.filter(
      (reading, rank) =>
        reading.misfits === ranked[0].misfits &&
        !ranked.slice(0, rank).some((earlier) => isDeepStrictEqual(earlier.value, reading.value)),
    );
    if (open.length === 1) return open[0];
    const taken = open[this.#taken.get(keyOfPath(path)) ?? 0] ?? open[0];
    return { ...taken, choices: [...taken.choices, { path, count: open.length }] };
  }

  /** The choices under each complaint count on like the digits of a number. False once none has a reading left. */
  advance(choices: readonly Choice[], complaints: Complaints): boolean {
    const moved = new Set<string>();
    for (const { path, count } of choices) {
      const complaint = complaints.about(path);
      if (complaint === undefined || moved.has(complaint)) continue;
      const key = keyOfPath(path);
      const next = ((this.#taken.get(key) ?? 0) + 1) % count;
      this.#taken.set(key, next);
      if (next > 0) moved.add(complaint);
    }
    return moved.size > 0;
  }
}

// Keeps a handler that was answered for, as by timeout(), from changing that answer. It shares its Context with the
// middleware that still may, so only their async contexts tell them apart. A request that is in time pays nothing.
import { AsyncLocalStorage } from 'node:async_hooks';
import { type Outgoing, Stage } from '../http/outgoing.js';

/** Marks what runs inside a middleware that may give up on it. */
export interface Mark {
  readonly outer: Mark | undefined;
}

const marks = new AsyncLocalStorage<Mark>();
/** Marks the rest of a chain that has given up on its handler, with that response's test. */
const heirs = new AsyncLocalStorage<unknown>();
let inheriting = 0;

export function newMark(): Mark {
  return { outer: marks.getStore() };
}

export function runMarked<T>(mark: Mark, work: () => T): T {
  return marks.run(mark, work);
}

function isUnder(mark: Mark): boolean {
  for (let one = marks.getStore(); one; one = one.outer) if (one === mark) return true;
  return false;
}

/**
 * A middleware has answered while what it wraps still runs. If it is the outermost, nobody may change the response until
 * inherit(). Otherwise those around it may, and they can be told from the handler only by its mark.
 */
export function shutOut(res: Outgoing, outermost: boolean, mark: Mark | undefined): void {
  if (res.stage >= Stage.Sent) return;
  const before = res.admits;
  res.admits = outermost ? () => false : () => (before?.() ?? true) && !(mark && isUnder(mark));
}

/** From here only `rest`, and what it awaits, may change the response. release() must follow. */
export function inherit(res: Outgoing, rest: () => void): void {
  const admits = (): boolean => heirs.getStore() === admits;
  res.admits = admits;
  inheriting++;
  heirs.run(admits, rest);
}

export function release(res: Outgoing): void {
  res.admits = undefined;
  // Before Node 24, a storage that is in use slows every promise of the process.
  if (--inheriting === 0) heirs.disable();
}

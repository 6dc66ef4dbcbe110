import { warnOnce } from '../engine/warn-once.js';

/** For state that lives in one process. Only the first worker speaks, so the warning appears once. */
export function warnIfManyWorkers(what: string, remedy: string): void {
  const { PICOVEB_WORKERS: count, PICOVEB_WORKER: index } = process.env;
  if (!(Number(count) > 1) || index !== '0') return;
  const message = `${what} is kept in memory, so each of the ${count} workers has its own. ${remedy}`;
  warnOnce('PICOVEB_MEMORY_STATE', message, what);
}

// Finds what a cell leaves behind, while others run beside it.
import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import { collectGarbage } from '../../helpers/garbage.js';
import { gate } from '../../helpers/server.js';

/** How long those who wait for a collection wait for a slow cell to join them. */
const PATIENCE = 1000;
let busy = 0;
let next;

function collectNow() {
  const due = next;
  next = undefined;
  clearTimeout(due.timer);
  setImmediate(() => due.open(collectGarbage()));
}

/** A collection costs more than many cells, so it is put off until no cell has other work. */
export async function working(work) {
  busy++;
  try {
    return await work();
  } finally {
    if (--busy === 0) setImmediate(() => busy === 0 && next && collectNow());
  }
}

export function collect() {
  next ??= Object.assign(gate(), { timer: setTimeout(collectNow, busy > 0 ? PATIENCE : 20) });
  return next;
}

/** Its store is a list, which gets the timers that the framework sets. */
export const timerLists = new AsyncLocalStorage();

/** Without the stack's text, which vitest would map to the source. */
function callers() {
  const { prepareStackTrace } = Error;
  Error.prepareStackTrace = (_, frames) => frames.map((frame) => frame.getFileName() ?? 'node:');
  const { stack } = new Error();
  Error.prepareStackTrace = prepareStackTrace;
  return stack.slice(2);
}

export const timerHook = createHook({
  init(_id, type, _trigger, timer) {
    if (type !== 'Timeout') return;
    const caller = callers().find((file) => !file.startsWith('node:'));
    if (caller?.includes('/src/')) timerLists.getStore()?.push(new WeakRef(timer));
  },
});

export const pendingTimers = (list) => list.filter((timer) => timer.deref()?._destroyed === false).length;

// Finds what a cell leaves behind, while others run beside it.
import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { sleep } from '../../helpers/server.js';

setFlagsFromString('--expose-gc');
const gc = runInNewContext('gc');
let collecting;

/** One collection serves all that ask at about the same time. */
export function collect() {
  collecting ??= sleep(150).then(() => {
    collecting = undefined;
    gc();
  });
  return collecting;
}

/** Its store is a list, which gets the timers that the framework sets. */
export const timerLists = new AsyncLocalStorage();

export const timerHook = createHook({
  init(_id, type, _trigger, timer) {
    if (type !== 'Timeout') return;
    const frames = new Error().stack.split('\n').slice(2);
    const caller = frames.find((frame) => !frame.includes('node:'));
    if (caller?.includes('/src/')) timerLists.getStore()?.push(new WeakRef(timer));
  },
});

export const pendingTimers = (list) => list.filter((timer) => timer.deref()?._destroyed === false).length;

let grant: ((ms: number) => void) | undefined;

/** A worker passes these requests on to its primary, which kills one that is slow to leave. */
export function onOvertime(listener: (ms: number) => void): void {
  grant = listener;
}

/** Tells that this process needs up to `ms` more to shut down, for work that has a deadline of its own. */
export function askForOvertime(ms: number): void {
  grant?.(ms);
}

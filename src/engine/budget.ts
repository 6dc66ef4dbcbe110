/** Counts what JavaScript buffers for all connections against the same limit as the addon's buffers. */
export interface Budget {
  take(bytes: number): boolean;
  give(bytes: number): void;
}

/** A writer should wait, and a reader stop reading, from this many buffered bytes. */
export const HIGH_WATER = 64 * 1024;

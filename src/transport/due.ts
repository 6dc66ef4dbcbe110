import type { ServerContext } from '../engine/async-context.js';

interface Due {
  runWaiting(): void;
  destroy(reset: boolean): void;
}

const SETTLED = Promise.resolve();

/** Connections whose next waiting request may run. One microtask serves all, where one each cost a tenth of a request. */
export class DueConnections {
  private list: Due[] = [];
  private readonly start = (): void => this.context.runBatch(this.runAll, this, undefined);

  constructor(
    private readonly context: ServerContext,
    private readonly onError: (error: unknown) => void,
  ) {}

  add(connection: Due): void {
    if (this.list.push(connection) === 1) void SETTLED.then(this.start);
  }

  private runAll(): void {
    const { list } = this;
    this.list = [];
    for (const connection of list) {
      try {
        connection.runWaiting();
      } catch (error) {
        // The rest belong to other clients.
        connection.destroy(true);
        this.onError(error);
      }
    }
  }
}

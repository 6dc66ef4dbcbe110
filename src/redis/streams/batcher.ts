import { nextTurn } from '../../engine/timers.js';
import { PAGE } from '../../hub/resumable/events.js';
import type { Commands } from './commands.js';
import type { Attempt, Writer } from './writer.js';

const BATCH = { writes: 200, length: 4 * PAGE };
/** So many unanswered writes are a queue in Redis. One more would only wait there, while tokens that gather cost it less. */
const CROWD = 500;

/** Sends what all streams have made in one turn of the loop. A command costs several times what a token in it does. */
export class Batcher {
  private awake = new Set<Writer>();
  private inFlight = 0;

  /** The keys of a command must lie in one slot of a cluster, so there each write goes `alone`. */
  constructor(
    private readonly commands: Commands,
    private alone: boolean,
  ) {}

  wake(writer: Writer): void {
    if (this.awake.size === 0) void nextTurn().then(() => this.flush());
    this.awake.add(writer);
  }

  private flush(): void {
    const { awake } = this;
    this.awake = new Set();
    let batch: Attempt[] = [];
    let length = 0;
    for (const writer of awake) {
      for (;;) {
        const attempt = writer.take(this.inFlight >= CROWD);
        if (!attempt) break;
        this.inFlight++;
        batch.push(attempt);
        length += attempt.text.length;
        if (!this.alone && batch.length < BATCH.writes && length < BATCH.length) continue;
        this.send(batch);
        [batch, length] = [[], 0];
      }
    }
    if (batch.length > 0) this.send(batch);
  }

  private send(batch: Attempt[]): void {
    this.commands.write(batch).then(
      (answers) => {
        this.inFlight -= batch.length;
        for (const [index, attempt] of batch.entries()) attempt.writer.answered(attempt, answers[index]);
      },
      (error: Error) => {
        this.inFlight -= batch.length;
        // A cluster behind a proxy looks like one server until then.
        this.alone ||= error.message.includes('CROSSSLOT');
        for (const attempt of batch) attempt.writer.failed(attempt);
      },
    );
  }
}

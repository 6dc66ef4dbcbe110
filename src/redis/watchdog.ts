const STEPS = 10;

/**
 * Tells when an answer is overdue, among answers that come in order. It counts ticks and not time: however long the
 * process is busy, that is one tick, so Redis is not blamed for what we had yet to send or read.
 */
export class Watchdog {
  private asked = 0;
  private answered = 0;
  /** How many had been asked at each of the last ticks. */
  private marks: number[] = [];
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly timeout: number,
    private readonly overdue: () => void,
  ) {}

  get idle(): boolean {
    return this.answered === this.asked;
  }

  ask(): void {
    this.asked++;
    this.timer ??= setInterval(() => this.tick(), Math.ceil(this.timeout / STEPS)).unref();
  }

  answer(): void {
    this.answered++;
  }

  stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
    this.marks = [];
  }

  private tick(): void {
    if (this.idle) return this.stop();
    if (this.marks.push(this.asked) <= STEPS) return;
    const due = this.marks.shift() as number;
    // Timers run before sockets are read.
    if (this.answered < due) setImmediate(() => this.answered < due && this.overdue());
  }
}

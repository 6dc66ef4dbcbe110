import { LONGEST_TIMER, Timer, uptimeMs } from '../../engine/timers.js';

const NEVER = Number.POSITIVE_INFINITY;

/** A deadline that mostly moves away. That costs no timer: the old one rings early, and is set again. */
export class Alarm {
  /** It has rung, and has not been set since. */
  due = false;
  private deadline = NEVER;
  private ringsAt = NEVER;
  private timer: Timer | undefined = undefined;

  constructor(private readonly owner: { touch(): void }) {}

  get left(): number {
    return Math.max(this.deadline - uptimeMs(), 1);
  }

  /** 0 switches it off. */
  set(ms: number): void {
    this.due = false;
    this.deadline = ms > 0 ? uptimeMs() + ms : NEVER;
    if (this.deadline < this.ringsAt) this.arm();
  }

  stop(): void {
    this.timer?.cancel();
    this.timer = undefined;
    this.deadline = this.ringsAt = NEVER;
  }

  private arm(): void {
    this.timer?.cancel();
    this.ringsAt = this.deadline;
    this.timer = new Timer(() => this.ring(), Math.min(Math.ceil(this.left), LONGEST_TIMER));
    this.timer.unref();
  }

  private ring(): void {
    this.ringsAt = NEVER;
    this.due = uptimeMs() >= this.deadline;
    if (this.due) this.owner.touch();
    else if (this.deadline !== NEVER) this.arm();
  }
}

import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';

const NEVER = Number.POSITIVE_INFINITY;
const LONGEST_TIMER = 2 ** 31 - 1;

/** A deadline that mostly moves away. That costs no timer: the old one rings early, and is set again. */
export class Alarm {
  /** It has rung, and has not been set since. */
  due = false;
  private deadline = NEVER;
  private ringsAt = NEVER;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(private readonly owner: { touch(): void }) {}

  get left(): number {
    return Math.max(this.deadline - performance.now(), 1);
  }

  /** 0 switches it off. */
  set(ms: number): void {
    this.due = false;
    this.deadline = ms > 0 ? performance.now() + ms : NEVER;
    if (this.deadline < this.ringsAt) this.arm();
  }

  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.deadline = this.ringsAt = NEVER;
  }

  private arm(): void {
    clearTimeout(this.timer);
    this.ringsAt = this.deadline;
    this.timer = setTimeout(Alarm.ring, Math.min(Math.ceil(this.left), LONGEST_TIMER), this).unref();
  }

  private static ring(alarm: Alarm): void {
    alarm.ringsAt = NEVER;
    alarm.due = performance.now() >= alarm.deadline;
    if (alarm.due) alarm.owner.touch();
    else if (alarm.deadline !== NEVER) alarm.arm();
  }
}

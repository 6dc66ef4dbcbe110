const DAY = 86_400_000;

/** The difference of two dates, with the fields and the text of Python's timedelta. */
export class Duration {
  readonly days: number;
  readonly seconds: number;
  readonly microseconds: number;
  readonly #milliseconds: number;

  constructor(milliseconds: number) {
    if (Number.isNaN(milliseconds)) throw new RangeError('An invalid date cannot be subtracted');
    this.#milliseconds = milliseconds;
    this.days = Math.floor(milliseconds / DAY);
    const rest = milliseconds - this.days * DAY;
    this.seconds = Math.floor(rest / 1000);
    this.microseconds = (rest % 1000) * 1000;
  }

  total_seconds(): number {
    return this.#milliseconds / 1000;
  }

  valueOf(): number {
    return this.#milliseconds;
  }

  toString(): string {
    const { days } = this;
    const time = new Date(this.#milliseconds - days * DAY).toISOString().slice(11, -1);
    const clock = `${time}000`.replace(/^0|\.0+$/g, '');
    return days === 0 ? clock : `${days} day${Math.abs(days) === 1 ? '' : 's'}, ${clock}`;
  }
}

/** Prometheus's own default bounds, and below them those that a fast server needs. In seconds. */
const BOUNDS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, Infinity];

export class Histogram {
  count = 0;
  private sum = 0;
  private readonly buckets = new Float64Array(BOUNDS.length);

  /** `labels` as they stand between the braces. */
  constructor(readonly labels = '') {}

  observe(seconds: number): void {
    let index = 0;
    while (seconds > BOUNDS[index]) index++;
    this.buckets[index]++;
    this.count++;
    this.sum += seconds;
  }

  /** Each sample under the name that it has on the page. */
  write(name: string, samples: Record<string, number>): void {
    const { labels } = this;
    let within = 0;
    for (const [index, bound] of BOUNDS.entries()) {
      within += this.buckets[index];
      samples[`${name}_bucket{${labels && `${labels},`}le="${bound === Infinity ? '+Inf' : bound}"}`] = within;
    }
    const braces = labels && `{${labels}}`;
    samples[`${name}_sum${braces}`] = this.sum;
    samples[`${name}_count${braces}`] = this.count;
  }
}

import { ChunkSource } from '../../http/body-source.js';
import { type Outgoing, Stage } from '../../http/outgoing.js';
import { SseBody } from '../../realtime/sse-source.js';
import type { Runtime } from '../../server/runtime.js';
import type { Tally } from '../../server/tally.js';
import type { Exchange, Outcome, Request } from '../../transport/exchange.js';
import { recordedStatus } from '../../transport/failure.js';
import { Histogram } from './histogram.js';
import { labelsOf } from './page.js';

const METHODS = new Set(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'QUERY']);
/** A client chooses no label's text, but through a proxy or an echo it may choose among hundreds of statuses. */
const MOST_SERIES = 2000;
const OTHER = 'other';
const SAMPLE_MS = 100;

type StreamKind = 'sse' | 'websocket' | 'body' | 'takeover';

function streamKindOf({ code, stage, content }: Outgoing): StreamKind | undefined {
  if (stage === Stage.TakenOver) return 'takeover';
  if (typeof content !== 'object') return undefined;
  if (code === 101) return 'websocket';
  return content instanceof SseBody ? 'sse' : content instanceof ChunkSource ? 'body' : undefined;
}

/** One request. It points to neither the Context nor the response, so an idle stream keeps neither. */
class Visit {
  /** It stays 0 where a shutdown cuts the request before any response, and for a connection that is taken over. */
  status = 0;
  stream: StreamKind | undefined = undefined;
  readonly start = performance.now();

  constructor(
    readonly method: string,
    readonly route: string | undefined,
  ) {}
}

/** The numbers of one app with its controllers, in this process. */
export class Meter {
  private readonly watched = new WeakSet<Exchange>();
  /** By route, and then by the other labels. */
  private readonly durations = new Map<string | undefined, Map<string, Histogram>>();
  private readonly overflow = new Histogram(labelsOf({ method: OTHER, route: OTHER, status: OTHER, outcome: OTHER }));
  private series = 0;
  private inFlight = 0;
  private readonly streams: Record<StreamKind, number> = { sse: 0, websocket: 0, body: 0, takeover: 0 };
  private readonly delays = new Histogram();
  private sampler: NodeJS.Timeout | undefined;

  constructor(private readonly runtime: Runtime) {}

  /** A request counts once, however often this is called. */
  watch({ exchange, method, route }: Request, res: Outgoing): void {
    if (this.watched.has(exchange)) return;
    this.watched.add(exchange);
    this.sampleLoop();
    const visit = new Visit(METHODS.has(method) ? method : OTHER, route);
    this.inFlight++;
    exchange.atHead(() => this.noteHead(visit, exchange, res));
    exchange.atFinish(this.noteEnd.bind(this, visit));
  }

  private noteHead(visit: Visit, exchange: Exchange, res: Outgoing): void {
    if (res.stage !== Stage.TakenOver) visit.status = recordedStatus(exchange, res);
    if (exchange.over) return;
    visit.stream = streamKindOf(res);
    if (visit.stream !== undefined) this.streams[visit.stream]++;
  }

  private noteEnd(visit: Visit, outcome: Outcome): void {
    this.inFlight--;
    if (visit.stream !== undefined) this.streams[visit.stream]--;
    this.seriesOf(visit, outcome).observe((performance.now() - visit.start) / 1000);
  }

  private seriesOf({ method, route, status }: Visit, outcome: Outcome): Histogram {
    const key = `${method} ${status} ${outcome}`;
    const known = this.durations.get(route)?.get(key);
    if (known !== undefined) return known;
    if (this.series === MOST_SERIES) return this.overflow;
    this.series++;
    const made = new Histogram(labelsOf({ method, route: route ?? 'none', status: status || 'none', outcome }));
    this.durations.set(route, (this.durations.get(route) ?? new Map()).set(key, made));
    return made;
  }

  /** Node's own monitor gives percentiles, which cannot be summed. This runs only while the app has a server. */
  private sampleLoop(): void {
    if (this.sampler !== undefined || this.runtime.listening.size === 0) return;
    let last = performance.now();
    this.sampler = setInterval(() => {
      const now = performance.now();
      this.delays.observe(Math.max(0, now - last - SAMPLE_MS) / 1000);
      last = now;
      if (this.runtime.listening.size > 0) return;
      clearInterval(this.sampler);
      this.sampler = undefined;
    }, SAMPLE_MS).unref();
  }

  read(): Tally {
    this.sampleLoop();
    const { user, system } = process.cpuUsage();
    const counters: Tally['counters'] = { process_cpu_seconds_total: (user + system) / 1e6 };
    const all = [...this.durations.values()].flatMap((byLabels) => [...byLabels.values()]);
    for (const series of this.overflow.count > 0 ? [...all, this.overflow] : all) {
      counters[`http_requests_total{${series.labels}}`] = series.count;
      series.write('http_request_duration_seconds', counters);
    }
    this.delays.write('picoveb_loop_delay_seconds', counters);

    const stats = [...this.runtime.listening].map((server) => server.stats());
    const sum = (name: 'connections' | 'unsentBytes' | 'bufferedBytes'): number =>
      stats.reduce((total, one) => total + one[name], 0);
    const gauges: Tally['gauges'] = {
      picoveb_requests_in_flight: this.inFlight,
      picoveb_connections: sum('connections'),
      picoveb_unsent_bytes: sum('unsentBytes'),
      picoveb_buffered_bytes: sum('bufferedBytes'),
      picoveb_processes: 1,
      process_resident_memory_bytes: process.memoryUsage.rss(),
    };
    for (const [kind, open] of Object.entries(this.streams)) gauges[`picoveb_streams{kind="${kind}"}`] = open;
    return { counters, gauges };
  }
}

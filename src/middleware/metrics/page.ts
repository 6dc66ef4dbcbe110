// Prometheus's text format, version 0.0.4.
import type { Tally } from '../../server/tally.js';

export const PAGE_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

const FAMILIES = {
  http_requests_total: ['counter', 'Requests that have ended.'],
  http_request_duration_seconds: ['histogram', 'Time until a request was over and its handler had settled.'],
  picoveb_requests_in_flight: ['gauge', 'Requests that have not ended, streams included.'],
  picoveb_streams: ['gauge', 'Responses that are open past their head.'],
  picoveb_connections: ['gauge', 'Open connections.'],
  picoveb_unsent_bytes: ['gauge', 'Output that waits for its client.'],
  picoveb_buffered_bytes: ['gauge', 'Input that is held in memory.'],
  picoveb_loop_delay_seconds: ['histogram', 'How late a timer ran, sampled ten times a second.'],
  picoveb_processes: ['gauge', 'Processes whose numbers are summed on this page.'],
  process_resident_memory_bytes: ['gauge', 'Resident memory.'],
  process_cpu_seconds_total: ['counter', 'User and system CPU time.'],
};

export function labelsOf(labels: Record<string, string | number>): string {
  const quote = (value: string): string => value.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n');
  return Object.entries(labels)
    .map(([name, value]) => `${name}="${quote(`${value}`)}"`)
    .join();
}

export function pageOf({ counters, gauges }: Tally): string {
  const families = new Map(
    Object.entries(FAMILIES).map(([name, [type, help]]) => [name, `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`]),
  );
  for (const [sample, value] of Object.entries({ ...counters, ...gauges })) {
    const name = sample.split('{', 1)[0].replace(/_(bucket|sum|count)$/, '');
    families.set(name, `${families.get(name)}${sample} ${value}\n`);
  }
  return [...families.values()].join('');
}

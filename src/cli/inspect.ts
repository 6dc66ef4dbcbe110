import { type Flags, UsageError, wholeNumber } from './arguments.js';
import { LOOPBACK } from './listen.js';

interface Inspection {
  host: string;
  port: number;
  waits: boolean;
}

/** As Node reads its own flag: nothing, a port, a host, or both. */
function inspectionOf(flags: Flags): Inspection | undefined {
  const waits = flags['inspect-brk'] !== undefined;
  const given = flags['inspect-brk'] || (flags.inspect ?? flags['inspect-brk']);
  if (given === undefined) return undefined;
  const parts = /^(\[.+\]|[^:]*)(?::(.*))?$/.exec(/^\d+$/.test(given) ? `:${given}` : given);
  if (!parts) throw new UsageError(`--inspect takes [HOST:]PORT, not "${given}"`);
  const [, host, port = '9229'] = parts;
  return { host: host || LOOPBACK, port: wholeNumber('The port of --inspect', port, 0, 65535), waits };
}

/** The processes that this one starts get its execArgv. */
function handDown({ host, port, waits }: Inspection): void {
  process.execArgv.push(`--inspect${waits ? '-brk' : ''}=${host}:${port}`);
}

/** For a process that runs the app itself. */
export async function openInspector(flags: Flags): Promise<void> {
  const inspection = inspectionOf(flags);
  if (!inspection) return;
  const inspector = await import('node:inspector');
  // A worker has its own already.
  if (inspector.url() !== undefined || process.env.PICOVEB_LISTENER) return;
  handDown(inspection);
  inspector.open(inspection.port, inspection.host.replace(/^\[(.*)\]$/, '$1'), inspection.waits);
  // biome-ignore lint/suspicious/noDebugger: the pause that --inspect-brk asks for.
  if (inspection.waits) debugger;
}

/** For a process that only starts the app's: that one gets the inspector and its port, even from "node --inspect". */
export async function leaveInspectorToApp(flags: Flags): Promise<void> {
  const inspection = inspectionOf(flags);
  if (inspection) handDown(inspection);
  if (process.features.inspector) (await import('node:inspector')).close();
}

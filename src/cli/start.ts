import { availableParallelism } from 'node:os';
import { listenInWorkers } from '../server/workers.js';
import { type Flags, wholeNumber } from './arguments.js';
import { loadApp } from './entry.js';
import { useEnvFiles } from './env-file.js';
import { openInspector } from './inspect.js';
import { announce, listenOptions, listenUntilStopped } from './listen.js';

export async function run(entry: string | undefined, flags: Flags): Promise<void> {
  useEnvFiles(flags);
  const options = listenOptions(flags);
  await openInspector(flags);
  if (flags.workers === undefined) return listenUntilStopped(await loadApp(entry), options);
  const auto = flags.workers.toLowerCase() === 'auto';
  const workers = auto ? availableParallelism() : wholeNumber('--workers', flags.workers, 1, 1024);
  const { isPrimary, url } = await listenInWorkers(await loadApp(entry), { ...options, workers });
  if (isPrimary) announce(url, ` with ${workers} worker${workers > 1 ? 's' : ''}`);
}

import { writeFileSync } from 'node:fs';
import { ownDocument } from '../web/openapi/serve.js';
import type { Flags } from './arguments.js';
import { loadApp } from './entry.js';
import { useEnvFiles } from './env-file.js';

export async function run(entry: string | undefined, flags: Flags): Promise<void> {
  useEnvFiles(flags);
  const print = process.stdout.write.bind(process.stdout);
  // What the app logs must not end up in the document.
  process.stdout.write = process.stderr.write.bind(process.stderr);
  const document = `${JSON.stringify(ownDocument(await loadApp(entry)), null, 2)}\n`;
  if (flags.out !== undefined) writeFileSync(flags.out, document);
  // The app may have started timers or pools.
  print(flags.out === undefined ? document : '', () => process.exit(0));
}

import { createRequire } from 'node:module';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { freePort, ROOT, start } from './processes.js';
import { needs } from './programs.js';
import { tempFolder } from './server.js';

/** A server, and a database in it through the driver that the users example has installed. */
export async function startMongo(context) {
  const mongod = needs(context, 'mongod');
  const port = await freePort();
  const settings = ['--bind_ip', '127.0.0.1', '--port', port, '--nounixsocket', '--wiredTigerCacheSizeGB', '0.25'];
  const server = start(mongod, ['--dbpath', tempFolder(), ...settings]);
  // Its data is thrown away, so nothing is gained by waiting for a checkpoint.
  onTestFinished(() => server.stop('SIGKILL').then(() => {}));
  await server.says(/Waiting for connections/);
  const url = `mongodb://127.0.0.1:${port}/example`;
  const { MongoClient } = createRequire(join(ROOT, 'examples/users/app.ts'))('mongodb');
  const client = await MongoClient.connect(url);
  onTestFinished(() => client.close());
  return { url, db: client.db() };
}

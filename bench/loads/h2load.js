import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { buildFolder } from '../contenders/assets.js';
import { cpuTimeOf } from '../harness/cost.js';
import { serverCore } from '../harness/machine.js';
import { tool } from '../harness/tools.js';

/** HTTP/2 has no place for the headers of a connection. */
export function fieldsOf({ headers = {} }) {
  return Object.entries(headers).filter(([name]) => name !== 'Connection');
}

/** One round. h2load counts only at its end, so the round is a whole run, and includes its few connects. */
export async function measureH2load(requests, server, seconds) {
  const targets = join(buildFolder, 'h2load-targets');
  writeFileSync(targets, requests.map(({ path }) => `http://127.0.0.1:${server.port}${path}\n`).join(''));
  const fields = fieldsOf(requests[0]).flatMap(([name, value]) => ['-H', `${name}: ${value}`]);
  const flags = ['-c16', '-m32', `-D${Math.ceil(seconds * 1000)}ms`, '-i', targets, ...fields];
  const command = ['-c', `${serverCore}`, tool('h2load', 'nghttp2-client'), ...flags];
  const before = cpuTimeOf(server);
  const { stdout } = await promisify(execFile)('taskset', command, { timeout: (seconds + 60) * 1000 });
  const cpu = cpuTimeOf(server) - before;
  const [, units] = /(\d+) succeeded, 0 failed, 0 errored/.exec(stdout) ?? [];
  if (!(units > 0)) throw new Error(`h2load met errors: ${/^requests:.*/m.exec(stdout) ?? stdout}`);
  return { cost: cpu / 1000 / units, rate: units / seconds };
}

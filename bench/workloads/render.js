import { spawnSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { serverCore } from '../harness/machine.js';
import { benchPath, packageVersion } from '../harness/tools.js';

/** Templates need no server: `render/` times them in a process of its own, on the chosen Node. */
function runRender(file, peers, { node, rounds, seconds }) {
  for (const peer of peers) packageVersion(peer);
  const script = `const { measureRender } = await import(${JSON.stringify(pathToFileURL(benchPath(file)))});
    console.log(JSON.stringify(await measureRender(${JSON.stringify({ rounds, seconds: seconds / 4 })})));`;
  const command = ['-c', String(serverCore), node, '--input-type=module', '-e', script];
  const { status, stdout, stderr } = spawnSync('taskset', command, { encoding: 'utf8' });
  if (status !== 0) throw new Error(`${file} did not finish:\n${stderr.trim()}`);
  return Object.entries(JSON.parse(stdout)).map(([contender, values]) => ({
    contender,
    peer: peers.includes(contender),
    samples: values.map((cost) => ({ cost })),
  }));
}

/** `file` exports measureRender(), and `peers` are the packages among its contenders. */
export function renderWorkload(file, peers) {
  return {
    run: (settings) => runRender(file, peers, settings),
    packages: true,
    metrics: [{ key: 'cost', unit: 'µs a page' }],
  };
}

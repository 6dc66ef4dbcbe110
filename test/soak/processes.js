// The soak's servers and its Redis, none of which outlives the runner.
import { execFileSync, fork, spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { accepts, freePort } from '../helpers/processes.ts';
import { until } from '../helpers/server.ts';

const children = [];
process.on('exit', () => children.map((child) => child.kill('SIGKILL')));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

function watch(child, name) {
  children.push(child);
  return child.on('exit', (code, signal) => {
    throw new Error(`${name} ended with ${code ?? signal}`);
  });
}

/** Of the runner and all that it started. Linux counts in hundredths of a second. */
export function cpuSeconds() {
  const ticks = [process, ...children].flatMap(({ pid }) =>
    readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 13),
  );
  return ticks.reduce((sum, one) => sum + one / 100, 0);
}

export async function startRedis(folder) {
  const port = await freePort();
  const args = ['--port', port, '--bind', '127.0.0.1', '--save', '', '--dir', folder];
  watch(spawn('redis-server', args, { stdio: 'ignore' }), 'redis-server');
  await until(() => accepts(port));
  const list = (...words) => `${execFileSync('redis-cli', ['-p', port, ...words])}`.split('\n').filter(Boolean).length;
  return {
    url: `redis://127.0.0.1:${port}`,
    /** A stream's channel ends in its tag, and the one that all of them share does not. */
    counts: () => ({ keys: list('keys', '*:stream:*'), channels: list('pubsub', 'channels', '*:stream:*:*:*') }),
  };
}

export async function startServer(settings, trust, env, onLog) {
  const { path } = settings;
  const child = fork(new URL('server.js', import.meta.url), [JSON.stringify(settings)], {
    execArgv: ['--expose-gc', '--disable-warning=ExperimentalWarning'],
    env: { ...process.env, ...env },
    stdio: ['ignore', 'inherit', 'pipe', 'ipc'],
  });
  watch(child, `The server on ${path}`).stderr.on('data', (text) => onLog(`The server on ${path} logged: ${text}`));
  const closedSources = new EventEmitter().setMaxListeners(0);
  child.on('message', ({ closed, answer }) => (closed ? closedSources.emit(closed) : child.emit('answer', answer)));
  const answer = async () => (await once(child, 'answer'))[0];
  const ask = (question) => {
    child.send(question);
    return answer();
  };
  return { path, trust, closedSources, ask, ports: await answer() };
}

import { execFile, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { onTestFinished } from 'vitest';
import { needs } from './programs.js';
import { tempFolder, until } from './server.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const built = (file = 'index.js') => pathToFileURL(join(ROOT, 'dist', file)).href;

export function environmentFor(command, extra = {}) {
  const isNode = command === process.execPath || command === 'sh';
  // The sanitizers' runtime is for Node alone. Extra authorities are for installers, and double Node's start-up.
  const { [isNode ? 'NODE_EXTRA_CA_CERTS' : 'LD_PRELOAD']: _dropped, ...kept } = process.env;
  return { ...kept, ...extra };
}

/** Runs a program to its end without blocking the loop, which a server of the test may need. */
export function run(command, args, { input = '', env, ...options } = {}) {
  return new Promise((resolve) => {
    const settings = { timeout: 240_000, maxBuffer: 2 ** 26, env: environmentFor(command, env), ...options };
    const child = execFile(command, args, settings, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
    child.stdin.on('error', () => {}).end(input);
  });
}

/** Starts a program that is ended with the test. */
export function start(command, args, { env, ...options } = {}) {
  const child = spawn(command, args, { env: environmentFor(command, env), ...options });
  child.output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (data) => {
      child.output += data;
    });
  }
  child.exited = once(child, 'close').then(([code, signal]) => code ?? signal);
  child.says = async (pattern) => {
    await until(() => pattern.test(child.output) || child.exitCode !== null, 60_000).catch(() => {});
    if (!pattern.test(child.output)) throw new Error(`${command} never said ${pattern}:\n${child.output}`);
    return pattern.exec(child.output);
  };
  child.stop = async (signal = 'SIGTERM') => {
    child.kill(signal);
    const timer = setTimeout(() => child.kill('SIGKILL'), 5000);
    return child.exited.finally(() => clearTimeout(timer));
  };
  onTestFinished(() => child.stop().then(() => {}));
  return child;
}

/** A module in a folder of its own. "picoveb" in its imports means this checkout's build. */
export function script(source, name = 'main.mjs') {
  const resolved = source.replace(/from 'picoveb(\/\w+)?'/g, (_, part = '') => `from '${built(`.${part}/index.js`)}'`);
  return join(tempFolder({ [name]: resolved }), name);
}

/** Starts a script that prints its server's URL. */
export async function startServer(source, { wrapper = [], flags = [], ...options } = {}) {
  const [command, ...args] = [...wrapper, process.execPath, ...flags, script(source)];
  const child = start(command, args, options);
  const [url, port] = await child.says(/https?:\/\/[\w.]+:(\d+)/);
  return Object.assign(child, { url, port: Number(port) });
}

const PORTS_EACH = 1000;
const FIRST_PORT = 12_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 20) * PORTS_EACH;
let portsTried = randomInt(PORTS_EACH);

/** From this process's own range. The kernel's choice could go to another socket before its program listens. */
export async function freePort() {
  for (let left = PORTS_EACH; ; left--) {
    const port = FIRST_PORT + (portsTried++ % PORTS_EACH);
    const probe = createServer().listen(port, '127.0.0.1');
    try {
      await once(probe, 'listening');
      await once(probe.close(), 'close');
      return port;
    } catch (error) {
      if (left === 0) throw error;
    }
  }
}

export function accepts(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(!!socket.destroy())).on('error', () => resolve(false));
  });
}

/** nginx in front of these ports, set up as docs/deployment.md advises. X-Upstream tells which one answered. */
export async function startNginx(context, ports) {
  const nginx = needs(context, 'nginx');
  const folder = tempFolder();
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${folder};`);
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid ${folder}/pid; error_log stderr crit; events { worker_connections 8000; }
    http {
      access_log off; ${temporary.join(' ')}
      map $http_upgrade $upgrade_connection { default upgrade; '' ''; }
      upstream app { ${ports.map((one) => `server 127.0.0.1:${one};`).join(' ')} keepalive 16; }
      server {
        listen 127.0.0.1:${port} backlog=4096;
        location / {
          proxy_pass http://app; proxy_http_version 1.1; add_header X-Upstream $upstream_addr;
          proxy_set_header Host $http_host; proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection $upgrade_connection;
          proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
          proxy_set_header X-Forwarded-Proto $scheme; proxy_set_header X-Forwarded-Host $http_host;
        }
      }
    }`,
  );
  start(nginx, ['-e', 'stderr', '-c', join(folder, 'nginx.conf')]);
  await until(() => accepts(port));
  return { port, url: `http://127.0.0.1:${port}` };
}

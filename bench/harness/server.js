import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { Child } from './child.js';
import { serverCore } from './machine.js';
import { commandOf, roster } from './roster.js';
import { Absent } from './tools.js';

export async function freePort() {
  const holder = createServer().listen(0, '127.0.0.1');
  await once(holder, 'listening');
  const { port } = holder.address();
  await new Promise((resolve) => holder.close(resolve));
  return port;
}

function accepts(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => {
      socket.destroy();
      resolve(true);
    });
    socket.on('error', () => resolve(false));
  });
}

/** A running contender. */
export class Server extends Child {
  static async start(contender, { workload, node, env }) {
    const entry = roster[contender];
    const port = await freePort();
    const command = commandOf(contender, { workload, node, port, env });
    const startedAt = performance.now();
    const server = new Server('the server', serverCore, command, {
      NODE_ENV: 'production',
      PORT: port,
      ...entry.env,
      ...env,
    });
    Object.assign(server, { contender, port, startedAt });
    try {
      await server.until('its port to open', () => accepts(port), 1);
      if (entry.io) await server.#confirmPath(entry.reports);
    } catch (error) {
      await server.stop();
      throw error;
    }
    return server;
  }

  // Picoveb falls back quietly, and one path's figures must not appear under the other's name.
  async #confirmPath(expected) {
    await this.until('its statistics', () => this.output.includes('}\n'), 1);
    const path = this.output.match(/"io":"(\w+)"/)?.[1];
    if (!expected.includes(path)) throw new Absent(`it runs on ${path} here`);
  }

  descriptors() {
    this.assertRunning();
    return readdirSync(`/proc/${this.pid}/fd`).length;
  }

  #bytes(file, field) {
    this.assertRunning();
    return 1024 * readFileSync(`/proc/${this.pid}/${file}`, 'utf8').match(`${field}:\\s*(\\d+) kB`)[1];
  }

  residentBytes() {
    return this.#bytes('smaps_rollup', 'Rss');
  }

  /** How far resident memory rose, at its highest, while `action` ran. */
  async peakGrowth(action) {
    // Resets the kernel's high-water mark; see proc(5).
    writeFileSync(`/proc/${this.pid}/clear_refs`, '5');
    const before = this.#bytes('status', 'VmRSS');
    await action();
    return Math.max(0, this.#bytes('status', 'VmHWM') - before);
  }
}

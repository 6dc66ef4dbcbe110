import { expect, test } from 'vitest';
import { poll, startCluster } from '../helpers/redis.js';
import { startLoad } from '../helpers/redis-load.js';

const SLOW = { timeout: 120_000 };

/** A cluster under a load, all of whose keys are on the first node. */
async function loaded(context, optionsFor) {
  const cluster = await startCluster(context, { replica: true });
  const load = await startLoad(optionsFor(cluster.options));
  for (const key of load.keys) expect((await cluster.nodeOf(key)).id).toBe(cluster.nodes[0].id);
  return { ...cluster, load };
}

test('a primary is killed under load, and its replica takes over', SLOW, async (context) => {
  const { nodes, replica, load } = await loaded(context, ({ cluster }) => ({ cluster: cluster[0], timeout: 20_000 }));
  await load.failOver(nodes[0], replica, async () => {
    await nodes[0].kill();
    await replica.cli('cluster', 'failover', 'takeover');
  });
  await load.check();
});

test('a primary freezes under load, and returns after the cluster has replaced it', SLOW, async (context) => {
  const { nodes, replica, load } = await loaded(context, (options) => ({ ...options, timeout: 3000 }));
  const others = [...nodes.slice(1), replica];
  const failAfter = (ms) => Promise.all(others.map(({ cli }) => cli('config', 'set', 'cluster-node-timeout', ms)));
  await load.failOver(nodes[0], replica, async () => {
    nodes[0].child.kill('SIGSTOP');
    await failAfter(1000);
    await replica.child.says(/Failover election won/);
    // Or a slow machine would have more nodes found dead.
    await failAfter(60_000);
    for (const { cli } of others) await poll(async () => (await cli('cluster', 'info')).includes('cluster_state:ok'));
  });
  nodes[0].child.kill('SIGCONT');
  await load.check();
});

test('a primary that hands over to its replica fails no command', SLOW, async (context) => {
  const { nodes, replica, load } = await loaded(context, (options) => ({ ...options, timeout: 20_000 }));
  await replica.call(['cluster', 'failover']);
  await nodes[0].child.says(/Reconfiguring myself as a replica/);
  await load.check();
});

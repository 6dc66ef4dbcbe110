/** The cost of a page includes encoding it, since a string that is still in pieces has not been paid for in full. */
function measure(render, data, seconds) {
  const bytes = Buffer.allocUnsafe(1 << 16);
  const start = process.cpuUsage();
  let count = 0;
  for (const end = performance.now() + seconds * 1000; performance.now() < end; count += 20) {
    for (let i = 0; i < 20; i++) bytes.write(render(data));
  }
  const { user, system } = process.cpuUsage(start);
  return (user + system) / count;
}

/** Microseconds of CPU for a page, by contender and round. */
export function compareRenderers(renderers, data, { rounds, seconds }) {
  const all = Object.entries(renderers);
  const plain = (render) => render(data).replaceAll('\n', '').replaceAll('&#39;', "'");
  for (const [name, render] of all) {
    if (plain(render) !== plain(all[0][1])) throw new Error(`${name} writes another page than ${all[0][0]}`);
    measure(render, data, seconds);
  }
  const costs = Object.fromEntries(all.map(([name]) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, render] of round % 2 ? all.toReversed() : all) costs[name].push(measure(render, data, seconds));
  }
  return costs;
}

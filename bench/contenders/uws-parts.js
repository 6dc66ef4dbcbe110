export function ignore() {}

export function sendJson(res, value) {
  res.writeHeader('Content-Type', 'application/json').end(JSON.stringify(value));
}

export function onBody(res, use) {
  let earlier;
  res.onAborted(ignore);
  res.onData((chunk, last) => {
    // A body that arrives whole is used where it lies.
    const body = earlier ? Buffer.concat([earlier, Buffer.from(chunk)]) : Buffer.from(chunk);
    if (last) use(body);
    else earlier = earlier ? body : Buffer.from(body);
  });
}

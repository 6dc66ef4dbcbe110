// Talks to the server about one answer, and outlasts a server that is away.
const RETRY_MS = 500;

const pause = () => new Promise((resolve) => setTimeout(resolve, RETRY_MS));

/** Each of these requests is safe to repeat. */
async function insist(url, init) {
  for (; ; await pause()) {
    const response = await fetch(url, init).catch(() => undefined);
    if (response && response.status < 500) return response;
  }
}

export async function start(id, prompt) {
  const headers = { 'Content-Type': 'application/json' };
  return (await insist(`/chat/${id}`, { method: 'POST', headers, body: JSON.stringify({ prompt }) })).ok;
}

export function stop(id) {
  return insist(`/chat/${id}`, { method: 'DELETE' });
}

/** Reads an answer from its start, and gives the reason for its end. */
export async function follow(id, { onText, onConnected }) {
  for (let after = ''; ; await pause()) {
    const source = new EventSource(`/chat/${id}?after=${after}`);
    source.onopen = () => onConnected(true);
    source.onmessage = ({ data, lastEventId }) => {
      after = lastEventId;
      onText(data);
    };
    const reason = await new Promise((resolve) => {
      source.addEventListener('end', ({ data }) => resolve(JSON.parse(data).reason));
      // The browser would reconnect too, but only after seconds, and never after a proxy's 502.
      source.onerror = () => resolve(undefined);
    });
    source.close();
    if (reason) return reason;
    onConnected(false);
    // An EventSource does not tell why it failed.
    if (!(await insist(`/chat/${id}?after=${after}`, { method: 'HEAD' })).ok) return 'expired';
  }
}

import { onTestFinished } from 'vitest';
import { connectWebRpc, registerWebRpc } from '../../src/rpc/index.js';
import { makeApp, serve } from '../helpers/server.js';

export async function linked(
  implementation,
  { callback, server: serverOptions, local, client, listen, settings } = {},
) {
  const app = makeApp(settings);
  registerWebRpc(app, '/rpc', implementation, callback, serverOptions);
  const server = await serve(app, listen);
  const connect = async () => {
    const link = await connectWebRpc(`${server.url}/rpc`, local, client);
    onTestFinished(() => link.close());
    return link;
  };
  const link = await connect();
  return { app, server, link, connect, peer: link.peer };
}

export const failure = (call) =>
  call.then(
    () => 'no error',
    (error) => `${error.code ?? error.name}: ${error.message}`,
  );

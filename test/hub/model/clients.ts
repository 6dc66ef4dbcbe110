import { get } from 'node:http';
import { WebSocket } from 'ws';
import { parseEvent } from '../../helpers/frames.js';

/** Each opens a connection, and gives what stalls, resumes and drops it. */
export const CLIENTS = {
  sse(socketPath, path, lastId, onMessage) {
    const request = get({ socketPath, path, headers: lastId ? { 'Last-Event-ID': lastId } : {}, agent: false });
    let [text, response] = ['', undefined];
    request.on('error', () => {});
    request.on('response', (given) => {
      response = given.on('error', () => {});
      response.on('data', (chunk) => {
        const blocks = (text + chunk).split('\n\n');
        text = blocks.pop();
        for (const { id, event, data } of blocks.map(parseEvent)) {
          if (data) onMessage({ id, event, data: event === 'note' ? JSON.parse(data) : data });
        }
      });
    });
    return { stall: () => response?.pause(), resume: () => response?.resume(), drop: () => request.destroy() };
  },

  websocket(socketPath, path, _lastId, onMessage) {
    const socket = new WebSocket(`ws+unix:${socketPath}:${path}`);
    socket.on('error', () => {}).on('message', (text) => onMessage(JSON.parse(text)));
    return { stall: () => socket.pause(), resume: () => socket.resume(), drop: () => socket.terminate() };
  },
};

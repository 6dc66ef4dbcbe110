import { createServer } from 'node:http';
import { express } from './services/express-app.js';
import * as work from './work.js';

createServer(work.chooseApp({ express })).listen({ host: work.host, port: work.port, backlog: 4096 });

import { serve } from '@hono/node-server';
import { hono } from './services/hono-app.js';
import * as work from './work.js';

serve({ fetch: work.chooseApp({ hono }).fetch, hostname: work.host, port: work.port });

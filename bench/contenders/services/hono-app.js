// The same Hono application runs mounted on Picoveb, and on its own adapter for Node.
import { Hono } from 'hono';
import { summarise } from '../work.js';

export const hono = new Hono()
  .get('/json', (c) => c.json({ message: 'Hello, World!' }))
  .post('/orders', async (c) => c.json(summarise(await c.req.json())));

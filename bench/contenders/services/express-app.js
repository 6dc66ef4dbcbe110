import createApp from 'express';
import helmet from 'helmet';
import { summarise } from '../work.js';

export const express = createApp()
  .use(helmet())
  .get('/json', (_, res) => res.json({ message: 'Hello, World!' }))
  .post('/orders', createApp.json(), (req, res) => res.json(summarise(req.body)));

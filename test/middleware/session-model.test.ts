import { test } from 'vitest';
import { memoryStore } from '../../src/middleware/index.js';
import { checkLogins } from '../helpers/session-model.js';
import { plain } from '../helpers/sessions.js';

test('logins hold in the memory store', () => checkLogins(memoryStore(), 150, { slow: false }));

test('logins hold in a slow memory store', () => checkLogins(memoryStore(), 200));

test('logins hold in a slow store without the optional methods', () =>
  checkLogins(plain(memoryStore()), 200, { atomic: false }));

import { crossWith } from './cross.js';
import { HOSTED_ROWS } from './transports.js';

HOSTED_ROWS.forEach(crossWith);

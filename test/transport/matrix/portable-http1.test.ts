import { crossWith } from './cross.js';
import { http1Rows } from './transports.js';

http1Rows('node').forEach(crossWith);

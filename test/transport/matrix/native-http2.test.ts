import { crossWith } from './cross.js';
import { http2Rows } from './transports.js';

http2Rows('native').forEach(crossWith);

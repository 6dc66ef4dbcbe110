import { crossWith } from './cross.js';
import { MEMORY_ROW } from './transports.js';

crossWith(MEMORY_ROW);

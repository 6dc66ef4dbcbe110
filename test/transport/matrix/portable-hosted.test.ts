import { crossWith } from './cross.js';
import { HOSTED_ROW } from './transports.js';

crossWith(HOSTED_ROW);

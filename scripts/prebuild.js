// Brings prebuilds/ up to date with the build that has just ended.
import { addPrebuild, PACKAGE_ROOT } from '../dist/cli/package.js';
import { dropStaleBinaries } from './platforms.js';

dropStaleBinaries();
addPrebuild(PACKAGE_ROOT);

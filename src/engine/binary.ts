// Finds the addon's file.
import { isDeepStrictEqual } from 'node:util';
import { BUNDLE_ADVICE, home } from './home.js';
import * as protocol from './protocol.js';

/** Its message has the remedy, which is not a compiler. */
export class BundleError extends Error {}

export function requireBinding<Binding extends { protocol: object }>(): Binding {
  const { root, bundled, require } = home();
  const chosen = process.env.PICOVEB_ADDON;
  if (!chosen && root === undefined) {
    throw new BundleError(
      `a bundle cannot hold it. ${BUNDLE_ADVICE}, or set PICOVEB_ADDON to a copy of its .node file`,
    );
  }
  const binding: Binding = chosen ? require(chosen) : require('node-gyp-build')(root);
  const { SLOT_MASK: _derived, ...layout } = protocol;
  // The two sides share memory, and a bundle may meet any version of the package.
  if (bundled && !isDeepStrictEqual(binding.protocol, layout)) {
    throw new BundleError('it is of another version of Picoveb than the one in this bundle. Bundle the app again');
  }
  return binding;
}

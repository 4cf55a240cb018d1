// Stands in for sync/attach.ts in the build of `threadgate/pool`, which leaves the primitives out until one arrives.
import { requireFrom } from '../../sync/support/builtins.node.js';

interface Library {
  attach(received: unknown): unknown;
}

let library: Library | undefined;

function loadLibrary(): Library {
  const require = requireFrom(import.meta.url ?? __filename);
  try {
    // The copy that the program's own imports get, where Node can require an ES module.
    if (import.meta.url !== undefined) return require('./index.js');
  } catch {
    // The other copy's primitives differ only to `instanceof`.
  }
  return require('./index.cjs');
}

export function attach(received: unknown): unknown {
  library ??= loadLibrary();
  return library.attach(received);
}

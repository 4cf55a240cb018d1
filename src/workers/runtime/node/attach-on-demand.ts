// Stands in for sync/attach.ts in the build of `threadgate/pool`, which leaves the primitives out until one arrives.
import { requireFrom } from '../../../sync/support/node/builtins.js';

interface Library {
  attach(received: unknown): unknown;
}

let library: Library | undefined;

function loadLibrary(): Library {
  let require: NodeJS.Require;
  let path: string;
  try {
    require = requireFrom(import.meta.url ?? __filename);
    // By name, since a bundler may have put this code among other files.
    path = require.resolve('threadgate');
  } catch (cause) {
    throw new Error("threadgate/pool cannot find the primitives: in a bundle, import from 'threadgate'", { cause });
  }
  try {
    // The copy that the program's own imports get, where Node can require an ES module.
    if (import.meta.url !== undefined) return require(path.replace(/\.cjs$/, '.js'));
  } catch {
    // The other copy's primitives differ only to `instanceof`.
  }
  return require(path);
}

export function attach(received: unknown): unknown {
  library ??= loadLibrary();
  return library.attach(received);
}

import { mapStream, type StreamDriver } from './feed.js';
import type { Source } from './source.js';

/** Maps all of `source` through a driver, and resolves to the results in order. */
export async function collect<In, Out>(source: Source<In>, makeDriver: () => StreamDriver<In, Out>): Promise<Out[]> {
  const results: Out[] = [];
  const keeping = (): StreamDriver<In, void> => {
    const driver = makeDriver();
    const start: StreamDriver<In, void>['start'] = (item, index, control) =>
      driver.start(item, index, control).then((result) => {
        results[index] = result;
      });
    return { ...driver, start };
  };
  // Unordered, so that one slow item does not stop the pulling.
  for await (const _ of mapStream(source, keeping, { ordered: false }));
  return results;
}

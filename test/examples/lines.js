import { once } from 'node:events';
import { createInterface } from 'node:readline';

/** Collects the lines of `stream`. `printed(pattern, count)` resolves to those that match, once there are so many. */
export function watchLines(stream) {
  const lines = [];
  const output = createInterface(stream).on('line', (line) => lines.push(line));
  const printed = async (pattern, count = 1) => {
    const matching = () => lines.filter((line) => line.match(pattern));
    while (matching().length < count) await once(output, 'line');
    return matching();
  };
  return { lines, printed };
}

// Compares this build with another, by running the same cases on both in turn.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { linkFolder, root, scratchFolder } from '../test/package/install.js';
import { figure, median } from './report.js';

/** Returns a copy of child.js whose cases get the build of `checkout` when they import threadgate. */
function childOn(checkout) {
  const folder = scratchFolder();
  for (const name of ['package.json', 'dist']) cpSync(join(checkout, name), join(folder, name), { recursive: true });
  cpSync(join(root, 'bench'), join(folder, 'bench'), { recursive: true });
  for (const name of ['node_modules', 'test']) linkFolder(join(root, name), join(folder, name));
  return join(folder, 'bench/child.js');
}

const range = (values) => `${Math.min(...values).toFixed(2)}–${Math.max(...values).toFixed(2)}`;

/** Prints a row for each figure of each case. `run(child, aCase, candidate)` measures in a new process. */
export function compare(cases, other, roundsOf, run) {
  // Both are copies, so that neither has a shorter path or a faster disk.
  const children = [root, other].map(childOn);
  console.log('| Case | This build | The other | Ratio | Range over rounds |\n|---|---|---|---|---|');
  for (const each of cases) {
    const results = [[], []];
    for (let round = 0; round < roundsOf(each); round++) {
      for (const side of round % 2 ? [1, 0] : [0, 1]) results[side].push(run(children[side], each, 'threadgate'));
    }
    for (const of of Object.keys(results[0][0])) {
      const [ours, theirs] = results.map((rounds) => rounds.map((round) => round[of]));
      const medians = [ours, theirs].map(median);
      const ratios = ours.map((value, round) => value / theirs[round]);
      const cells = [
        each.id,
        ...medians.map((value) => figure(of, value)),
        (medians[0] / medians[1]).toFixed(2),
        range(ratios),
      ];
      console.log(`| ${cells.join(' | ')} |`);
    }
  }
}

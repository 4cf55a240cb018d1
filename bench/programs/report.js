import { amount, median } from '../report.js';

const HEADINGS = { inline: '`inline: true`', workers: 'Workers only', piscina: 'piscina', tinypool: 'tinypool' };
const PEERS = ['piscina', 'tinypool'];

const geometricMean = (ratios) => Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length);
const worst = (ratios) => Math.max(...ratios);

/** What is summed up for each machine: its words, the rivals, how the programs' ratios combine, and the target. */
const TARGETS = {
  free: [
    ['The worst program, over the best of the loop and the peers', ['loop', ...PEERS], worst, 1.3],
    ['The geometric mean over that', ['loop', ...PEERS], geometricMean, 1.1],
    ['The geometric mean over the better peer', PEERS, geometricMean, 0.9],
  ],
  'one-core': [['The worst program, over the loop', ['loop'], worst, 1.2]],
  busy: [['The worst program, over the best of the loop and the peers', ['loop', ...PEERS], worst]],
};

/** The median over the rounds of one runner's figure over another's in the same round. */
const ratioOf = ({ rounds }, runner, rival, of = 'ns') =>
  median(rounds.map((round) => round[runner][of] / round[rival][of]));

const row = (cells) => `| ${cells.join(' | ')} |`;
const table = (headings, rows) => [row(headings), `|${'---|'.repeat(headings.length)}`, ...rows.map(row)].join('\n');

export function report(programs, runners, machine) {
  const pools = runners.filter((runner) => runner !== 'loop');
  const rows = programs.map((program) => [
    `${program.job} × ${program.count.toLocaleString('en')}`,
    amount('ns', median(program.rounds.map(({ loop }) => loop.ns))),
    ...pools.map((pool) => ['ns', 'cpuNs'].map((of) => ratioOf(program, pool, 'loop', of).toFixed(2)).join(' / ')),
  ]);
  const verdicts = TARGETS[machine]
    .filter(([, rivals]) => rivals.every((rival) => runners.includes(rival)))
    .map(([words, rivals, combine, atMost]) => {
      const value = combine(programs.map((each) => worst(rivals.map((rival) => ratioOf(each, 'inline', rival)))));
      return [words, `**${value.toFixed(2)}**`, atMost ? `${atMost}${value > atMost ? ', missed' : ''}` : 'none'];
    });
  const tables = [table(['Program', 'Plain loop', ...pools.map((pool) => HEADINGS[pool])], rows)];
  if (verdicts.length > 0) tables.push(table(['With `inline: true`', 'Ratio', 'Target'], verdicts));
  return tables.join('\n\n');
}

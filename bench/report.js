export const median = (numbers) => {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
};

export const short = (number) => Number(number.toPrecision(number >= 10 ? 3 : 2)).toLocaleString('en');

function duration(ns) {
  const step = Math.min(Math.max(Math.floor(Math.log10(Number(ns.toPrecision(3))) / 3), 0), 3);
  return `${short(ns / 1000 ** step)} ${['ns', 'µs', 'ms', 's'][step]}`;
}

/** For each figure that a candidate can return: how to print it, and what it is if that is not plain. */
const FIGURES = {
  ns: [duration],
  coldNs: [duration, 'cold'],
  cpuNs: [duration, 'of CPU'],
  coldCpuNs: [duration, 'of CPU cold'],
  medianNs: [duration, 'median'],
  p99Ns: [duration, 'at p99'],
  residentBytes: [(bytes) => `${short(bytes)} bytes`, 'resident'],
  worstWaitMs: [(ms) => `${short(ms)} ms`, 'worst wait'],
  heapBytes: [(bytes) => `${short(bytes)} bytes`],
  growth: [(times) => `${short(times)} ×`, 'growth'],
  growthKB: [(kb) => `${short(kb)} KB`, 'growth'],
  timesIdeal: [(times) => `${times.toFixed(2)} ×`, 'ideal'],
  hitPercent: [(percent) => `${percent.toFixed(1)}%`, 'hits'],
  pointsBelow: [(points) => `${points.toFixed(1)} points`, 'below lru-cache'],
  unusedPercent: [(percent) => `${percent.toFixed(1)}%`, 'of the quota unused'],
  excess: [String, 'too many in an interval'],
  cpuPercent: [(percent) => `${short(percent)}%`, 'of a core'],
};

export const amount = (of, value) => FIGURES[of][0](value);
export const figure = (of, value) => [amount(of, value), ...FIGURES[of].slice(1)].join(' ');

const titleOf = ({ title, runtime }) => (runtime === undefined ? title : `${title} (Node ${runtime.slice(4)})`);

/** Reduces a case's rounds to each candidate's median figures, and each target's median ratio within a round. */
export function summarize(aCase, rounds) {
  const { candidates, targets } = aCase;
  const medians = (name) =>
    Object.keys(rounds[0][name]).map((of) => [of, median(rounds.map((round) => round[name][of]))]);
  return {
    id: aCase.id,
    title: titleOf(aCase),
    figures: Object.fromEntries(Object.keys(candidates).map((name) => [name, Object.fromEntries(medians(name))])),
    targets: targets.map(({ of = 'ns', against, atMost }) => {
      const best = (round) => (against ? Math.min(...against.map((name) => round[name][of])) : 1);
      const values = rounds.map((round) => round.threadgate[of] / best(round));
      const value = median(values);
      return {
        of,
        against,
        atMost,
        value,
        low: Math.min(...values),
        high: Math.max(...values),
        isMissed: value > atMost,
      };
    }),
  };
}

export const ratioOf = ({ value, low, high }) => `**${value.toFixed(2)}** (${low.toFixed(2)}–${high.toFixed(2)})`;

const rivalOf = (against) => (against.length > 1 ? `best of ${against.join(', ')}` : against[0]);

function verdict(target) {
  const { of, against, atMost, isMissed } = target;
  const outcome = isMissed ? '**missed**' : 'met';
  if (against === undefined) return `at most ${figure(of, atMost)}: ${outcome}`;
  const ratio = `${ratioOf(target)} × ${rivalOf(against)}`;
  const text = atMost === undefined ? ratio : `${ratio}; at most ${Number(atMost.toFixed(2))}: ${outcome}`;
  return [...FIGURES[of].slice(1), text].join(': ');
}

export function table(summaries) {
  const show = (figures) =>
    Object.entries(figures)
      .map(([of, value]) => figure(of, value))
      .join(', ');
  const rows = summaries.map(({ title, figures: { threadgate, ...peers }, targets }) => {
    const others = Object.entries(peers).map(([name, figures]) => `${name} ${show(figures)}`);
    return `| ${title} | ${show(threadgate)} | ${others.join('<br>')} | ${targets.map(verdict).join('<br>')} |`;
  });
  return ['| Work | threadgate | Peers | Ratio (range over rounds); target |', '|---|---|---|---|', ...rows].join('\n');
}

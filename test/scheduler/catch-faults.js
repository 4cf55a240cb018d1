import { faults } from './faults.js';
import { scenarioNamed } from './scenarios/index.js';

const SEARCH = { limit: 1000, runs: 0 };
/** One random schedule that shows a fault could be luck. */
const HITS = 5;
const RUNS = 3000;

/** Resolves to how the scheduler catches `fault`: by its search, or else time and again at random. Throws if it does not. */
export async function catchFault(scheduler, fault) {
  const explore = async (effort) => {
    const report = await scheduler.explore(scenarioNamed(fault.scenario), effort, fault);
    const message = report.violation?.message;
    if (message !== undefined && !fault.verdict.test(message)) throw new Error(`another verdict: ${message}`);
    return report;
  };
  const { violation, searched } = await explore(SEARCH);
  if (violation !== undefined) return `schedule ${searched} of the search`;
  let runs = 0;
  for (let hits = 0; hits < HITS; hits++) {
    const report = await explore({ runs: RUNS - runs, seed: runs + 1 });
    if (report.violation === undefined) throw new Error(`only ${hits} of ${RUNS} random schedules show it`);
    runs += report.random;
  }
  return `${HITS} of ${runs} random schedules`;
}

/** Plants each fault whose name starts with `wanted`. Returns whether the scheduler caught them all. */
export async function catchFaults(scheduler, wanted = '') {
  const chosen = faults.filter(({ name }) => name.startsWith(wanted));
  let missed = 0;
  for (const fault of chosen) {
    const outcome = await catchFault(scheduler, fault).catch((error) => {
      missed++;
      return `MISSED: ${error.message}`;
    });
    console.log(fault.name.padEnd(48) + outcome);
  }
  console.log(`${chosen.length} planted faults, ${missed} missed`);
  return chosen.length > 0 && missed === 0;
}

import { Scheduler } from '../scheduler/engine/scheduler.js';
import { scenarioNamed, scenarios } from '../scheduler/scenarios/index.js';

/** A mutant that keeps one exploration busy for so many ms has put a thread in a loop with no step in it. */
const WATCHDOG = 30_000;
/** Every scenario that reaches the mutant gets one undisturbed schedule at first, and so many random ones. */
const PROBE = 3;
/** The deeper passes go to so many scenarios, or to more if each can still have SHARE of the schedules. */
const DEEPENED = 40;
const SHARE = 200;
const STALLED_SEARCH = 400;

/** Runs a mutant's scenarios until one fails. */
export class Trial {
  #scheduler;
  #runs;
  /** Neighbouring mutants often fall to the same scenario, so the last to catch one goes first. */
  #order = [...scenarios];

  /** After the first pass, a mutant gets about `runs` schedules more. */
  constructor(runs) {
    this.#runs = runs;
  }

  /**
   * `names` are the scenarios that reach it, and the first of them are searched deeper. Resolves to `{ caughtBy, verdict }`,
   * which is empty for a survivor.
   */
  async run(mutant, names) {
    const reaching = this.#order.filter(({ name }) => names.includes(name));
    // A scenario with stalls is aimed at something that takes a whole search to find.
    const isAimed = ({ stalls }, at) => stalls.length > 0 || at < DEEPENED / 2;
    const closest = names.map(scenarioNamed);
    const most = Math.max(DEEPENED, this.#runs / SHARE);
    const deepened = [...new Set([...closest.filter(isAimed), ...closest])].slice(0, most);
    const runs = Math.ceil(this.#runs / deepened.length / 2);
    const deeper = ({ stalls }) => ({
      limit: stalls.length > 0 ? Math.max(runs, STALLED_SEARCH) : runs,
      runs,
      seed: 100,
    });
    const passes = [
      ...reaching.map((scenario) => [scenario, { limit: 1, runs: PROBE }]),
      ...deepened.map((scenario) => [scenario, deeper(scenario)]),
    ];
    for (const [scenario, effort] of passes) {
      const { violation } = await this.#explore(scenario, effort, mutant).catch((error) => {
        // A mutant can make the scenario's setup spin.
        if (!error.message.startsWith('livelock')) throw error;
        return { violation: error };
      });
      if (violation === undefined) continue;
      const own = (await this.#explore(scenario, effort)).violation;
      if (own !== undefined) throw new Error(`${scenario.name} fails without the mutant: ${own.message}`);
      this.#order = [scenario, ...this.#order.filter((other) => other !== scenario)];
      return { caughtBy: scenario.name, verdict: violation.message.split('\n')[0] };
    }
    return {};
  }

  async close() {
    await this.#scheduler?.close();
    this.#scheduler = undefined;
  }

  async #explore(scenario, effort, mutant) {
    this.#scheduler ??= new Scheduler();
    let timer;
    const hung = new Promise((resolve) => {
      timer = setTimeout(resolve, WATCHDOG);
    });
    const report = await Promise.race([this.#scheduler.explore(scenario, effort, mutant), hung]);
    clearTimeout(timer);
    if (report !== undefined) return report;
    await this.close();
    return { violation: { message: 'a thread hangs' } };
  }
}

import { Scheduler } from '../scheduler/engine/scheduler.js';
import { scenarios } from '../scheduler/scenarios/index.js';

/** A mutant that keeps one exploration busy for so many ms has put a thread in a loop with no step in it. */
const WATCHDOG = 120_000;
/** The random schedules with which each scenario shows whether it reaches the change. */
const PROBE = 16;
const STALLED_SEARCH = 600;

/** Runs a mutant's scenarios until one fails. */
export class Trial {
  #scheduler;
  #runs;
  /** Neighbouring mutants often fall to the same scenario, so the last to catch one goes first. */
  #order = [...scenarios];

  /** A mutant gets about `runs` schedules, shared among the scenarios that reach it. */
  constructor(runs) {
    this.#runs = runs;
  }

  /** Resolves to `{ caughtBy, verdict }`, or for a survivor to `{ isReached }`. */
  async run(mutant, pattern) {
    let chosen = this.#order.filter(({ name }) => pattern.test(name));
    for (const share of [0, 0.2, 0.8]) {
      const runs = Math.ceil((share * this.#runs) / chosen.length / 2);
      const reaching = [];
      for (const scenario of chosen) {
        // A scenario with stalls is aimed at something that takes a whole search to find.
        const limit = scenario.stalls.length > 0 ? Math.max(runs, share * STALLED_SEARCH) : runs;
        const effort = share === 0 ? { runs: PROBE } : { limit: Math.ceil(limit), runs, seed: runs };
        const { violation, isReached } = await this.#explore(scenario, effort, mutant);
        if (isReached) reaching.push(scenario);
        if (violation === undefined) continue;
        if (!isReached) throw new Error(`${scenario.name} fails without the mutant: ${violation.message}`);
        this.#order = [scenario, ...this.#order.filter((other) => other !== scenario)];
        return { caughtBy: scenario.name, verdict: violation.message.split('\n')[0] };
      }
      if (reaching.length > 0) chosen = reaching;
      else if (share > 0) return { isReached: false };
    }
    return { isReached: true };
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
    return { violation: { message: 'a thread hangs' }, isReached: true };
  }
}

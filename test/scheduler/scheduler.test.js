import { readFileSync } from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { bundle } from './engine/bundle.js';
import { Scheduler } from './engine/scheduler.js';
import { faults } from './faults.js';
import { describeViolation } from './report.js';
import { scenarioNamed, scenarios } from './scenarios/index.js';

// One file, so that these tests share one set of workers and take one core.
const scheduler = new Scheduler();
afterAll(() => scheduler.close());

// CI also runs `npm run explore`, whose random schedules begin with these.
describe.skipIf(process.env.THREADGATE_EXPLORES)('no schedule breaks', () => {
  test.for(scenarios.map(({ name }) => name))('%s', async (name) => {
    const scenario = scenarioNamed(name);
    const { violation, random } = await scheduler.explore(scenario, { runs: 20 });
    if (violation !== undefined) expect.fail(describeViolation(scenario, violation));
    expect(random).toBe(20);
  });
});

// `npm run explore` plants all the faults.
describe('the scheduler catches a fault that only shows when', () => {
  test.for([
    ['a plain write overtakes a store', 'blocks-are-freed-before-the-switch-is-seen', /overtake/],
    ['a load precedes plain reads', 'copy-is-checked-by-a-load', /early/],
    ['a plain read is stale', 'recovery-misses-a-new-queue', /stale/],
  ])('%s', async ([, name, choice]) => {
    const fault = faults.find((each) => each.name === name);
    const { violation } = await scheduler.explore(scenarioNamed(fault.scenario), { limit: 2000 }, fault);
    expect([violation?.message, violation?.choices]).toEqual(
      [fault.verdict, choice].map((each) => expect.stringMatching(each)),
    );
  });
});

describe('a failure', () => {
  const fault = faults.find(({ name }) => name === 'commit-without-proof');
  const explore = (effort, injected) => scheduler.explore(scenarioNamed(fault.scenario), effort, injected);

  test('comes back from its seed and from its choices, step for step', async () => {
    const { violation } = await explore({ runs: 2000, seed: 1 }, fault);
    expect(violation.trace).toMatch(/compareExchange .*Ledger\.commit/);
    expect((await explore({ runs: 1, seed: violation.seed }, fault)).violation).toEqual(violation);
    expect((await explore({ replay: violation.choices }, fault)).violation).toEqual({ ...violation, seed: undefined });
  });

  test('is reported when the choices do not fit the scenario', async () => {
    expect((await explore({ replay: '0:run5' })).violation.message).toMatch(/left its schedule/);
  });
});

test('each planted fault matches its file once', () => {
  const matches = ({ file, from }) =>
    readFileSync(new URL(`../../src/sync/${file}`, import.meta.url), 'utf8').split(from).length - 1;
  expect(faults.filter((fault) => matches(fault) !== 1).map(({ name }) => name)).toEqual([]);
});

test('a fault that no longer matches the source is an error', async () => {
  await expect(bundle({ ...faults[0], from: 'no such text' })).rejects.toThrow(/matches 0 times/);
  await expect(bundle({ ...faults[0], file: 'gone.ts' })).rejects.toThrow(/not in the bundle/);
});

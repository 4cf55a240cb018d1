import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openLoad } from '../support/loads.js';
import { libraryWithClock } from '../support/manual-clock.js';
import { rounds } from '../support/rounds.js';

const { tg, clock } = libraryWithClock();

const [CAPACITY, MAX_BYTES, TTL] = [2, 200, 64.1];
const KEYS = [...'abc'];
const ACTIONS =
  'ask ask ask ask askSync resolve resolve resolve nothing reject abort set delete clear lock unlock unlock';
const step = fc.record({
  action: fc.constantFrom(...ACTIONS.split(' ')),
  key: fc.constantFrom(...KEYS),
  pick: fc.nat(),
  size: fc.constantFrom(60, 60, 110, 250),
  ttl: fc.constantFrom(undefined, undefined, 0, 16.1, Infinity),
  after: fc.constantFrom(0, 0, 0, 7, 41),
  handle: fc.nat(1),
});

/** What a cache should do, with plain Maps. A caller has the outcome that it should have by now as `expected`. */
class Model {
  entries = new Map();
  /** The load that a new caller joins, by key. */
  current = new Map();
  running = [];
  guards = new Map();

  get(key) {
    if (this.entries.get(key)?.expiry <= clock.now) this.entries.delete(key);
    return this.entries.get(key);
  }

  /** A map that evicts may drop any others, so the model asks the map which. */
  put(map, evict, key, value, ttl = TTL) {
    const others = () => KEYS.filter((other) => other !== key && this.get(other));
    const fits = (keys) =>
      keys.length < CAPACITY &&
      keys.reduce((sum, other) => sum + 6 + this.get(other).value.length, 6 + value.length) <= MAX_BYTES;
    if (evict && fits([])) for (const other of others()) if (!map.has(other)) this.entries.delete(other);
    if (fits(others())) this.entries.set(key, { value, expiry: clock.now + ttl });
    else expect(evict && fits([])).toBe(false);
  }
}

async function follow(evict, steps) {
  const first = new tg.SharedMap({ capacity: CAPACITY, maxBytes: MAX_BYTES, evict, ttl: TTL });
  const handles = [first, tg.attach(structuredClone(first))];
  const model = new Model();
  const callers = [];
  const end = async (load, outcome) => {
    if ('error' in outcome) load.reject(outcome.error);
    else load.resolve(outcome.value);
    await setImmediate();
    model.running.splice(model.running.indexOf(load), 1);
    for (const caller of load.callers) caller.expected ??= outcome;
    if (model.current.get(load.key) !== load) return;
    model.current.delete(load.key);
    if (outcome.value && !model.guards.has(load.key)) model.put(first, evict, load.key, outcome.value, load.ttl);
  };

  for (const [at, { action, key, pick, size, ttl, after, handle }] of steps.entries()) {
    // The fractions keep expiries and reads apart, whatever the rounding.
    clock.now += after + 0.25;
    const [map, value, hit] = [handles[handle], `${at}`.padEnd(size), model.get(key)?.value];
    const running = model.running[pick % model.running.length];
    const isFree = !model.guards.has(key);
    if (action === 'ask') {
      const [load, stop] = [Object.assign(openLoad(), { key, ttl, callers: [] }), new AbortController()];
      const caller = { stop, expected: hit && { value: hit } };
      map.getOrLoad(key, load, { ttl, signal: stop.signal }).then(
        (got) => Object.assign(caller, { actual: { value: got } }),
        (error) => Object.assign(caller, { actual: { error } }),
      );
      callers.push(caller);
      expect(load.calls).toBe(hit || model.current.has(key) ? 0 : 1);
      if (load.calls === 1) model.running.push(model.current.set(key, load).get(key));
      if (!hit) model.current.get(key).callers.push(caller);
    } else if (action === 'askSync') {
      const ask = () => map.getOrLoadSync(key, () => value, { ttl });
      if (!hit && model.current.has(key)) expect(ask).toThrow(tg.DeadlockError);
      else {
        expect(ask()).toBe(hit ?? value);
        if (!hit && isFree) model.put(first, evict, key, value, ttl);
      }
    } else if (action === 'abort' && callers.length > 0) {
      const caller = callers[pick % callers.length];
      caller.stop.abort('aborted');
      caller.expected ??= { error: 'aborted' };
    } else if (action === 'resolve' && running) await end(running, { value });
    else if (action === 'nothing' && running) await end(running, { value: undefined });
    else if (action === 'reject' && running) await end(running, { error: at });
    else if (action === 'set' && isFree && size < MAX_BYTES) {
      await map.set(key, value, { ttl }).then(
        () => model.current.delete(key),
        (error) => expect(error).toBeInstanceOf(RangeError),
      );
      model.put(first, evict, key, value, ttl);
    } else if (action === 'delete' && isFree) {
      expect(map.deleteSync(key)).toBe(model.entries.delete(key));
      model.current.delete(key);
    } else if (action === 'clear') {
      map.clear();
      for (const each of [model.entries, model.current]) each.clear();
    } else if (action === 'lock' && isFree && !hit) model.guards.set(key, map.lockSync(key));
    else if (action === 'unlock' && !isFree) {
      model.guards.get(key).unlock();
      model.guards.delete(key);
    }
    await setImmediate();
    expect(callers.map(({ actual }) => actual)).toEqual(callers.map(({ expected }) => expected));
    expect(KEYS.map((each) => first.get(each))).toEqual(KEYS.map((each) => model.get(each)?.value));
    for (const each of KEYS)
      expect(first.remainingTtl(each) ?? -1).toBeCloseTo((model.get(each)?.expiry ?? clock.now - 1) - clock.now);
  }

  for (const load of [...model.running]) await end(load, { value: undefined });
  for (const guard of model.guards.values()) guard.unlock();
  first.clear();
  expect(tg.inspect(first)).toMatchObject({ size: 0, bytes: 0, holders: [] });
}

test.each([true, false])('loads beside writes, locks and expiry follow a model (evict: %s)', async (evict) => {
  const steps = fc.array(step, { maxLength: 60, size: 'max' });
  await fc.assert(
    fc.asyncProperty(steps, (each) => follow(evict, each)),
    { seed: 29, numRuns: rounds(600) },
  );
});

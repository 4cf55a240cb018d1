import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { attach, Semaphore } from 'threadgate';
import { expect, test } from 'vitest';

/** What one thread must see: a line in which only a request above the total can be passed. */
class Model {
  line = [];
  held = [];

  constructor(total) {
    this.total = total;
  }

  get available() {
    return this.held.reduce((left, { weight }) => left - weight, this.total);
  }

  serve() {
    for (const request of [...this.line]) {
      if (request.weight > this.total) continue;
      if (request.weight > this.available) break;
      this.line.splice(this.line.indexOf(request), 1);
      this.held.push(request);
    }
  }
}

const pick = (list, at) => list.splice(at % Math.max(list.length, 1), 1)[0];

const actions = {
  acquire(model, semaphore, weight) {
    const request = { weight, stop: new AbortController() };
    semaphore.acquire({ weight, signal: request.stop.signal }).then(
      (permit) => Object.assign(request, { permit }),
      () => {},
    );
    model.line.push(request);
  },
  tryAcquire(model, semaphore, weight) {
    const permit = semaphore.tryAcquire({ weight });
    expect(permit !== undefined).toBe(weight <= model.available);
    if (permit) model.held.push({ weight, permit });
  },
  release(model, _, at) {
    const request = pick(model.held, at);
    request?.permit.release();
    request?.permit.release();
  },
  forget(model, _, at) {
    const request = pick(model.held, at);
    request?.permit.forget();
    model.total -= request?.weight ?? 0;
  },
  abort: (model, _, at) => pick(model.line, at)?.stop.abort(),
  addPermits(model, semaphore, n) {
    semaphore.addPermits(n);
    model.total += n;
  },
};

const step = fc.tuple(fc.constantFrom('acquire', ...Object.keys(actions)), fc.integer({ min: 1, max: 5 }), fc.nat(1));

test('a Semaphore with two handles follows a simple model', async () => {
  const property = fc.asyncProperty(fc.nat(6), fc.array(step, { maxLength: 40, size: 'max' }), async (total, steps) => {
    const model = new Model(total);
    const semaphore = new Semaphore(total);
    const handles = [semaphore, attach(structuredClone(semaphore))];
    try {
      for (const [action, number, handle] of steps) {
        actions[action](model, handles[handle], number);
        model.serve();
        await setImmediate();
        expect(semaphore.available).toBe(model.available);
        expect(model.held.every(({ permit }) => permit) && !model.line.some(({ permit }) => permit)).toBe(true);
      }
    } finally {
      semaphore.close();
    }
  });
  await fc.assert(property, { seed: 20_240_611, numRuns: 300 });
});

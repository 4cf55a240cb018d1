import { compileFunction } from 'node:vm';
import * as B from './board.js';
import { focus } from './choices.js';
import { Memory } from './memory.js';
import { Transitions } from './transitions.js';
import { rawOf, watchedClasses } from './views.js';

/** The library's functions on the stack, innermost first. */
function callers() {
  const frames = new Error().stack.split('\n').filter((line) => line.includes('(library:'));
  return frames.map((line) => line.trim().split(' (')[0].slice(3)).join(' < ');
}

/**
 * What the bundle gets in place of atomics.ts and clock.ts. The memory is real. What a thread sees of it, the
 * waiting and the time are the scheduler's.
 */
export function createHost(seat, loop) {
  const { board } = seat;
  const numberOf = (view) => seat.buffers.indexOf(view.buffer);
  const wordOf = (view, index) => (view.byteOffset + index * view.BYTES_PER_ELEMENT) >> 2;
  const addressOf = (view, index) => ((numberOf(view) + 1) << 24) + wordOf(view, index);
  const wholes = new WeakMap();
  /** All the words of a buffer, and the address of the first. */
  const wholeOf = (buffer) => {
    if (!wholes.has(buffer)) {
      wholes.set(buffer, { words: new Int32Array(buffer), base: (seat.buffers.indexOf(buffer) + 1) << 24 });
    }
    return wholes.get(buffer);
  };
  const trace = (name, view, index, outcome) => {
    if (!board.plan[B.IS_TRACING] || seat.isQuiet) return;
    seat.trace(`${name} ${numberOf(view)}[${wordOf(view, index)}] ${outcome}  ${callers()}`);
  };
  const memory = new Memory(seat, trace);
  const constants = {};
  const transitions = new Transitions(constants);
  const before = () => {
    seat.point(seat.hasStepped, true);
    seat.hasStepped = true;
  };
  const step = (name) => (watched, index, a, b) => {
    const view = rawOf(watched);
    const { words, base } = wholeOf(view.buffer);
    // Points that add no outcome: reads of a thread table that nobody changes, and the parent's walk over its slots.
    const isPoint = name !== 'load' || (seat.id !== B.PARENT && (seat.scenario.hasDeaths || base !== 1 << 24));
    if (isPoint || seat.isStopped) before();
    const word = wordOf(view, index);
    const was = words[word];
    const found = memory.step(name, view, index, a, b, words, base, word);
    if (!isPoint) return found;
    if (board.plan[B.IS_TRACING]) trace(name, view, index, `${[a, b].join(' ').trim()} -> ${found}`);
    if (name !== 'load' && words[word] !== was && !seat.isQuiet) {
      const fault = transitions.check(words, word, was, host.ownId(), wholeOf(seat.buffers[0]).words);
      if (fault !== undefined) seat.fail(fault);
    }
    // Plain writes follow some steps, so a death after a step differs from one before the next.
    seat.point(false, name !== 'load');
    return found;
  };
  const now = () => board.run[B.CLOCK];

  const host = {
    ...Object.fromEntries(
      ['load', 'store', 'add', 'or', 'and', 'exchange', 'compareExchange'].map((name) => [name, step(name)]),
    ),
    memory,
    /** For a mutant: has a random run look closely at the steps that follow its change. */
    reach() {
      if (!seat.isQuiet) focus(board);
    },
    /** For the record of coverage: notes that the statement with this `number` has run. */
    cover(number) {
      board.covered[number] = 1;
    },
    /** For a mutant: the step `name`, made of a plain read and a plain write. */
    plain(name, view, index, a, b) {
      before();
      const found = name === 'store' ? undefined : view[index];
      if (name === 'load') return found;
      if (name !== 'store') seat.point(true, true);
      const value = {
        store: () => a,
        exchange: () => a,
        add: () => found + a,
        or: () => found | a,
        and: () => found & a,
      }[name];
      if (value !== undefined) view[index] = value();
      else if (found === a) view[index] = b;
      seat.point(false, true);
      return found;
    },
    classes: watchedClasses(memory, wholeOf),
    constants,
    /** This thread's id in the thread table. */
    ownId: () => 0,
    noteQueue: (queue) => transitions.noteQueue(queue, queue.view.buffer, wordOf(queue.view, queue.index)),
    now,
    sharedNow: () => now() + (seat.scenario.drift[seat.id] ?? 0),
    after: (delay, callback) => loop.after(delay, callback),
    afterUnlessIdle: (delay, callback) => loop.after(delay, callback, false),

    /** Memory from `setup` that a run allocates again. */
    reserved: [],
    allocate(byteLength) {
      const at = host.reserved.findIndex((buffer) => buffer.byteLength === byteLength);
      if (at >= 0) return host.reserved.splice(at, 1)[0];
      seat.buffers.push(new SharedArrayBuffer(byteLength));
      return seat.buffers.at(-1);
    },

    notifyAll(watched, index) {
      const view = rawOf(watched);
      before();
      trace('notify', view, index, '');
      const { state, target, parkings } = board;
      const address = addressOf(view, index);
      for (let at = 0; at < B.SEATS; at++)
        if (state[at] === B.BLOCKED && target[at] === address) state[at] = B.RUNNABLE;
      for (let at = 0; at < parkings.length; at++) if (parkings[at] === address) parkings[at] = B.NOTIFIED;
    },

    wait(watched, index, expected, timeout) {
      const view = rawOf(watched);
      if (timeout === 0) return true;
      if (seat.isQuiet) throw new Error('setup and check may not block');
      before();
      const sleeps = view[index] === expected;
      trace('wait', view, index, sleeps ? `sleeps for ${timeout} ms` : 'has changed');
      if (sleeps) seat.suspend(B.BLOCKED, addressOf(view, index), now() + timeout);
      return true;
    },

    waitAsync(watched, index, expected) {
      const view = rawOf(watched);
      before();
      const sleeps = view[index] === expected;
      trace('waitAsync', view, index, sleeps ? 'parks' : 'has changed');
      return sleeps ? loop.park(addressOf(view, index)) : undefined;
    },
  };
  return host;
}

let compiled;

/** Loads a copy of the library that knows nothing of any other on this thread. `classes` replace those globals. */
export function instantiate(code, host, classes = {}) {
  if (compiled?.code !== code) {
    compiled = { code, load: compileFunction(code, ['host', ...Object.keys(classes)], { filename: 'library' }) };
  }
  return compiled.load(host, ...Object.values(classes));
}

// The pool's shared structures, and a worker, each against a host that takes only the steps in question.
import assert from 'node:assert/strict';
import { listen, MAILBOX_WORDS, post } from '../engine/mailbox.js';

const WORKER = 1;
const header = (id, length = 0) => ({ id, length, tellsStart: false, groupId: 0 });

function partsOf(shared, t, lanes) {
  const { JobQueue, WorkerState } = t.library;
  const queue = new JobQueue(shared.queueBuffer);
  const state = new WorkerState(lanes, shared.stateBuffer);
  return { ...shared, ...t.host.constants['worker-state'], queue, state, lanes: state.lanes };
}

/** Each function gets the queue, a worker's state and the statuses. `wins` has a word for each thread. */
function scenario(name, { lanes = 1, stalls = [], prepare, threads, check }) {
  const withParts = (body) => (shared, t) => body(partsOf(shared, t, lanes), t);
  return {
    name: `pool/parts/${name}`,
    setup({ JobQueue, WorkerState, words, constants }) {
      const [queue, state] = [new JobQueue(), new WorkerState(lanes)];
      prepare?.({ ...constants['worker-state'], queue, state, lanes: state.lanes });
      return {
        queueBuffer: queue.buffer,
        stateBuffer: state.buffer,
        wins: words(2),
        gate: words(1),
        inboxes: [words(MAILBOX_WORDS)],
      };
    },
    stalls,
    threads: threads.map(withParts),
    check: check && withParts(check),
  };
}

/** A scenario in which exactly one of two steps returns true. */
function contest(name, steps, prepare) {
  return scenario(name, {
    prepare,
    threads: steps.map((step, at) => (parts) => {
      parts.wins[at] = step(parts) ? 1 : 0;
    }),
    check: ({ wins }) => assert.equal(wins[0] + wins[1], 1, 'both have won, or neither'),
  });
}

/** Sleeps as the host does. */
async function until(queue, isDone) {
  for (queue.host.announce(); !isDone(); queue.host.announce()) await queue.host.sleep();
}

function sleepAfterOccupying(lanes, t) {
  const occupy = lanes.occupy.bind(lanes);
  lanes.occupy = (...args) => {
    occupy(...args);
    t.sleep(2);
  };
}

/**
 * Drives a real worker. Its job blocks until `host` has ended, or returns at once with `isQuick`. With `hesitates`, it
 * sleeps for 2 ms between putting a job in a lane and taking it.
 */
function withWorker(name, { lanes = 1, isQuick = false, hesitates = false, host, check }) {
  const drive = async (parts, t) => {
    const { queue, state, inboxes, gate, ASSIGNED, STARTING, LOOKING, ASLEEP } = parts;
    const send = (message) => post(t, inboxes[0], message);
    const encoded = t.library.pack('job', [], 'args');
    const bytes = encoded.out.bytes.slice(0, encoded.out.position);
    encoded.release();
    const postJob = (position) => {
      queue.area.bytes.set(bytes, position * 32);
      queue.post(position, header(position + 1, bytes.length), position * 32);
      state.wake(ASLEEP);
    };
    const assignJob = () => {
      while (![STARTING, LOOKING, ASLEEP].some((from) => state.change(from, (1 << 3) | ASSIGNED)));
      send({
        type: 'job',
        ...header(1, bytes.length),
        bytes: bytes.buffer,
        attachments: { buffers: [], shared: new Map() },
      });
    };
    const welcome = { threadgate: 'welcome', layout: t.library.LAYOUT, number: 0, worker: WORKER, shard: 0, size: 1 };
    send({ greeting: { ...welcome, lanes, maxJobs: 0, maxHeap: 0, queue: queue.buffer, state: state.buffer } });
    await until(queue, () => state.isReady);
    await host({ ...parts, postJob, assignJob }, t);
    t.host.store(gate, 0, 1);
    t.host.notifyAll(gate, 0);
    send('terminate');
  };
  const work = ({ inboxes, wins, gate }, t) => {
    const port = { postMessage() {} };
    const job = () => {
      wins[1]++;
      t.pause();
      while (!isQuick && gate[0] === 0) t.host.wait(gate, 0, 0, Infinity);
    };
    return listen(t, inboxes[0], async (data) => {
      if (data === 'terminate') t.die();
      if (data.greeting === undefined) return port.onmessage({ data });
      t.host.greeting = { ...data.greeting, port };
      const connection = await t.library.connect(false);
      if (hesitates) sleepAfterOccupying(connection.state.lanes, t);
      new t.library.Runner({ job }, connection, { attach: t.library.attach }).start();
    });
  };
  const prepare = ({ queue }) => queue.freeWorkers.add(0, WORKER, true);
  return scenario(name, { lanes, stalls: [2], prepare, threads: [drive, work], check });
}

const backlog = [
  scenario('backlog-drains', {
    threads: [
      async ({ state }, t) => {
        await t.delay(1);
        state.output.remove(100);
        state.output.remove(400);
      },
      ({ state }) => {
        state.output.add(500, 0);
        return state.output.drained();
      },
    ],
  }),
  scenario('backlog-patience', {
    prepare: ({ state }) => state.output.add(600, 0),
    threads: [
      ({ state }, t) => {
        const start = t.host.now();
        assert.ok(state.output.add(100, 5) || t.host.now() - start >= 5, 'the worker gave up early');
      },
      ({ state }) => state.output.remove(600),
    ],
  }),
];

const groups = [
  scenario('first-failure', {
    threads: [
      ({ queue }) => queue.failedGroups.add(2, 5),
      ({ queue }) => {
        assert.ok(!queue.failedGroups.isStopped(2, 3), 'a job ahead of the failure is skipped');
        queue.failedGroups.add(2, 3);
      },
    ],
    check: ({ queue }) => assert.ok(queue.failedGroups.isStopped(2, 4), 'the first failure is lost'),
  }),
];

const shards = [
  scenario('shard-changes-hands', {
    prepare: ({ queue }) => queue.freeWorkers.add(0, WORKER, true),
    threads: [
      ({ queue }) => queue.freeWorkers.mark(0, WORKER, false),
      ({ queue }) => {
        queue.freeWorkers.remove(0);
        queue.freeWorkers.add(0, WORKER + 1, true);
      },
    ],
    check: ({ queue }) => assert.ok(queue.freeWorkers.isFree(0), 'a worker has marked the shard of another'),
  }),
  // A worker sleeps while it leaves a job to a free one, and that one is ended.
  scenario('free-worker-leaves', {
    prepare({ queue, state }) {
      queue.freeWorkers.add(0, WORKER, true);
      state.becomeReady();
    },
    threads: [
      ({ queue, state, ASLEEP }) => {
        queue.freeWorkers.remove(0);
        if (state.status === ASLEEP) state.wake(ASLEEP);
      },
      async ({ queue, state, LOOKING, ASLEEP }) => {
        while (state.change(LOOKING, ASLEEP) && queue.freeWorkers.count(1) > 0) await state.sleep(ASLEEP);
      },
    ],
  }),
];

const queueing = [
  scenario('next-never-goes-back', {
    stalls: [1],
    prepare({ queue }) {
      for (const position of [0, 1]) queue.post(position, header(position + 1), 0);
    },
    threads: [
      ({ queue }) => {
        queue.withdraw(0);
        queue.passAllBefore(1);
      },
      ({ queue }) => void queue.claim(0, WORKER),
      ({ queue }) => {
        for (let position = queue.next; position !== queue.tail; position = queue.next) queue.claim(position, 2);
      },
    ],
    check: ({ queue }) => assert.equal(queue.next, 2, 'the next position has gone back'),
  }),
  scenario('host-has-more', {
    prepare: ({ queue }) => queue.post(0, header(1), 0),
    threads: [
      ({ queue }) => {
        queue.hostHasMore = true;
        return until(queue, () => queue.holderOf(0) === WORKER);
      },
      ({ queue }) => {
        if (queue.claim(0, WORKER) && queue.hostHasMore) queue.host.wake();
      },
    ],
  }),
];

/** Both halves of each differ, so that a torn time shows. */
const TIMES = [1.1, 2002.7];

const inLanes = [
  scenario('start-times', {
    threads: [
      ({ lanes }) => {
        for (const [at, time] of TIMES.entries()) {
          lanes.occupy(0, at + 1, time);
          lanes.vacate(0, at + 1);
        }
      },
      ({ lanes }) => {
        for (const [at, time] of TIMES.entries()) assert.equal(lanes.startOf(at + 1) ?? time, time, 'a wrong time');
      },
    ],
    check: ({ lanes }) => assert.ok(!lanes.hasLiveJob, 'a finished job is back in its lane'),
  }),
  scenario('lane-changes-hands', {
    stalls: [1],
    prepare: ({ lanes }) => lanes.occupy(0, 1, TIMES[0]),
    threads: [
      ({ lanes }) => assert.equal(lanes.startOf(1) ?? TIMES[0], TIMES[0], "the next job's time"),
      ({ lanes }) => {
        lanes.vacate(0, 1);
        lanes.occupy(0, 2, TIMES[1]);
      },
    ],
    check: ({ lanes }) => assert.equal(lanes.startOf(2), TIMES[1], 'a job has lost its lane'),
  }),
  contest('condemned-or-finished', [({ lanes }) => lanes.condemn(1), ({ lanes }) => lanes.vacate(0, 1)], ({ lanes }) =>
    lanes.occupy(0, 1, 0),
  ),
  scenario('cancellation-needs-no-message', {
    prepare: ({ lanes }) => lanes.occupy(0, 1, 0),
    threads: [
      ({ lanes }) => void lanes.condemn(1),
      ({ lanes }, t) => {
        t.join(1);
        assert.notEqual(lanes.cancellationOf(0), 0, 'a job does not see its cancellation');
      },
    ],
  }),
];

const statuses = [
  contest('welcome', [({ state }) => state.voidWelcome(0), ({ state }) => state.acceptWelcome(0)]),
  contest(
    'woken-or-awake',
    [({ state, ASLEEP }) => state.wake(ASLEEP), ({ state, ASLEEP, LOOKING }) => state.change(ASLEEP, LOOKING)],
    ({ state, STARTING, ASLEEP }) => state.change(STARTING, ASLEEP),
  ),
  scenario('dismissed-as-it-loads', {
    threads: [({ state }) => state.dismiss(), ({ state }) => state.becomeReady()],
    check: ({ state, DISMISSED }) => assert.equal(state.status, DISMISSED, 'a worker is not dismissed'),
  }),
  scenario('unassigned-as-it-loads', {
    prepare: ({ state, STARTING, ASSIGNED }) => state.change(STARTING, (1 << 3) | ASSIGNED),
    threads: [({ state }) => void state.unassign(1), ({ state }) => state.becomeReady()],
    check: ({ state, LOOKING }) => assert.equal(state.status, LOOKING, 'a ready worker is left starting'),
  }),
  scenario('messages-of-an-ended-worker', {
    threads: [
      ({ state }) => {
        state.messagesSent = 1;
      },
      ({ state }, t) => {
        t.join(1);
        assert.equal(state.messagesSent, 1, 'a last message is not waited for');
      },
    ],
  }),
];

const standbys = [
  contest(
    'standby-joins-or-is-dismissed',
    [({ state }) => state.standby.dismiss(), ({ state }) => state.standby.join() ?? state.standby.hasJoined],
    ({ state }) => state.standby.begin(),
  ),
  scenario('standby-hears-of-a-job', {
    prepare: ({ state }) => state.standby.begin(),
    threads: [
      ({ state }) => state.standby.show(1),
      ({ state }) => {
        while (state.standby.look() === 0) state.standby.sleep();
      },
    ],
  }),
];

const workers = [
  withWorker('condemned-lane-stays-empty', {
    isQuick: true,
    async host({ queue, lanes, wins, postJob }, t) {
      postJob(0);
      postJob(1);
      t.sleep(1);
      wins[0] = queue.holderOf(0) === WORKER && lanes.condemn(1) ? 1 : 0;
      t.sleep(20);
    },
    check: ({ wins }) => assert.ok(wins[0] === 0 || wins[1] < 2, 'a job started in a condemned lane'),
  }),
  withWorker('dismissed-as-it-claims', {
    isQuick: true,
    async host({ queue, state, lanes, postJob }, t) {
      postJob(0);
      t.sleep(1);
      state.dismiss();
      await until(queue, () => !lanes.hasLiveJob);
      const holder = queue.holderOf(0);
      t.sleep(20);
      assert.equal(queue.holderOf(0), holder, 'a worker that could be ended has claimed a job');
    },
  }),
  withWorker('unassigned-as-it-starts', {
    async host({ queue, state, lanes, wins, assignJob }, t) {
      assignJob();
      t.sleep(1);
      if (!state.unassign(1)) return assert.notEqual(lanes.startOf(1), undefined, 'a started job has no lane');
      wins[0] = 1;
      await until(queue, () => !lanes.hasLiveJob);
    },
    check: ({ wins }) => assert.ok(wins[0] + wins[1] < 2, 'a job that was taken back has started'),
  }),
  withWorker('unassigned-from-its-lane', {
    hesitates: true,
    async host({ queue, state, lanes, assignJob }, t) {
      assignJob();
      t.sleep(1);
      if (state.unassign(1)) await until(queue, () => !lanes.hasLiveJob);
    },
  }),
  // The worker drops the job's message while the host is between the two steps of taking it back.
  withWorker('unassigned-slowly', {
    async host({ queue, state, assignJob, postJob, ASLEEP }, t) {
      const wake = state.wake.bind(state);
      state.wake = (from) => {
        t.sleep(2);
        return wake(from);
      };
      queue.hostHasMore = true;
      assignJob();
      if (!state.unassign(1)) return;
      postJob(0);
      wake(ASLEEP);
      await until(queue, () => queue.holderOf(0) === WORKER);
    },
  }),
  withWorker('queue-runs-dry', {
    async host({ queue, postJob }, t) {
      t.sleep(1);
      postJob(0);
      queue.hostHasMore = true;
      await until(queue, () => queue.holderOf(0) === WORKER);
    },
  }),
  // The second job may have been left to this worker, so the host must hear that it is no longer free.
  withWorker('no-longer-free', {
    lanes: 2,
    async host({ queue, postJob }, t) {
      postJob(0);
      t.sleep(1);
      postJob(1);
      await until(queue, () => !queue.freeWorkers.isFree(0));
    },
  }),
];

export const poolParts = [backlog, groups, shards, queueing, inLanes, statuses, standbys, workers].flat();

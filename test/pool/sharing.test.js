import { Channel, SharedMap } from 'threadgate';
import { expect, test } from 'vitest';
import { createPool, fixture, range, rejection } from './helpers.js';

const sharingPool = (options) => createPool({ size: 2, ...options }, fixture('sharing.js'));

test('jobs share a SharedMap, under its name', async () => {
  const map = new SharedMap({ capacity: 10, name: 'hits' });
  const pool = sharingPool();
  const names = await Promise.all(range(1000).map((n) => pool.run('hit', [{ map }, n % 10])));
  expect([new Set(names), range(10).map((key) => map.get(key))]).toEqual([new Set(['hits']), range(10).fill(100)]);
});

test('a job selects, and a job that is stopped with a ticket fails its channel', async () => {
  const channels = range(2).map(() => new Channel({ capacity: 1, senders: 1 }));
  const pool = sharingPool();
  const stop = new AbortController();
  const stopped = rejection(pool.run('sendAndSpin', [channels[1]], { signal: stop.signal }));
  expect(await pool.run('choose', [channels])).toEqual({ index: 1, value: 'sent' });
  const choosing = rejection(pool.run('choose', [channels]));
  stop.abort('enough');
  expect([await stopped, (await choosing).cause.name]).toEqual(['enough', 'WorkerCrashedError']);
});

test("a pool's name and trace show in a job's timeout", async () => {
  const pool = sharingPool({ name: 'images', trace: true });
  const impatientCaller = () => pool.run('choose', [[new Channel({ capacity: 1 })]], { timeout: 1 });
  const { message, stack } = await rejection(impatientCaller());
  expect(message).toBe('job "choose" timed out after 1 ms on Pool "images"');
  expect(stack).toContain('impatientCaller');
});

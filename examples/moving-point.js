// One thread moves a point and two follow it. One of them speaks only when the point enters a zone.
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { attach, Barrier, Watch } from 'threadgate';

const isInZone = ({ x }) => x >= 10;

const observers = {
  async tracker(point, seen) {
    const trail = [];
    for await (const { x, y } of point) {
      trail.push(`(${x}, ${y})`);
      await seen.wait();
    }
    console.log(`trail: ${trail.join(' ')}`);
  },

  alarm(point, seen) {
    let wasInZone = false;
    point.subscribe((position) => {
      if (isInZone(position) && !wasInZone) console.log(`entered the zone at (${position.x}, ${position.y})`);
      wasInZone = isInZone(position);
      seen.wait();
    });
  },
};

if (isMainThread) {
  const point = new Watch({ x: 0, y: 0 });
  // Observers get the latest value and may skip others. The barrier paces the moves, so that here they see each one.
  const seen = new Barrier(3);
  for (const name of Object.keys(observers))
    new Worker(new URL(import.meta.url), { workerData: { name, point, seen } });
  for (const step of [6, 6, 3, -10, 8]) {
    await seen.wait();
    point.update(({ x, y }) => ({ x: x + step, y: y + 1 }));
  }
  await seen.wait();
  point.close();
} else {
  const { name, point, seen } = attach(workerData);
  await observers[name](point, seen);
}

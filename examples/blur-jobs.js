import { currentJob } from 'threadgate';

/** Gives each pixel in the rows the mean of its neighbours, along `[1, 0]` or `[0, 1]`. The image's edge counts as repeated. */
function average(from, to, { width, height }, [top, bottom], [alongX, alongY], radius) {
  for (let y = top; y < bottom; y++) {
    for (let x = 0; x < width; x++) {
      for (let channel = 0; channel < 4; channel++) {
        let sum = 0;
        for (let step = -radius; step <= radius; step++) {
          const column = Math.min(Math.max(x + step * alongX, 0), width - 1);
          const row = Math.min(Math.max(y + step * alongY, 0), height - 1);
          sum += from[4 * (row * width + column) + channel];
        }
        to[4 * (y * width + x) + channel] = sum / (2 * radius + 1);
      }
    }
  }
}

/** The second phase of a pass reads the rows of other parties, so all must have finished the first, and the reverse. */
export function blurRows(image, rows, barrier, { radius, passes, crashes }) {
  const { signal } = currentJob();
  for (let pass = 0; pass < passes; pass++) {
    average(image.pixels, image.scratch, image, rows, [1, 0], radius);
    barrier.waitSync({ signal });
    if (crashes) process.exit(1);
    average(image.scratch, image.pixels, image, rows, [0, 1], radius);
    barrier.waitSync({ signal });
  }
}

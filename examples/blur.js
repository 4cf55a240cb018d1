// node examples/blur.js <input.png> <output.png> [--crash]: blurs an image in shared memory, on several threads.
// With --crash, one of them exits half way, which shows how the others hear of that.
import { readFileSync, writeFileSync } from 'node:fs';
import { PNG } from 'pngjs';
import { Barrier, Pool } from 'threadgate';

const PARTIES = 4;
const RADIUS = 2;
/** Three box blurs come close to a Gaussian one. */
const PASSES = 3;

const [input, output, flag] = process.argv.slice(2);
if (output === undefined) {
  console.error('usage: node examples/blur.js <input.png> <output.png> [--crash]');
  process.exit(2);
}

const png = PNG.sync.read(readFileSync(input));
const [pixels, scratch] = [0, 1].map(() => new Uint8ClampedArray(new SharedArrayBuffer(png.data.length)));
const image = { width: png.width, height: png.height, pixels, scratch };
pixels.set(png.data);

// The parties wait for each other, so each needs a worker. With grace, one that is cancelled stops by itself.
const pool = new Pool(new URL('./blur-jobs.js', import.meta.url), { size: PARTIES, grace: 1000 });
const barrier = new Barrier(PARTIES);
try {
  // A barrier cannot know that a party will never come. The group does, and aborts the signals of the others.
  await pool.group((group) => {
    for (let party = 0; party < PARTIES; party++) {
      const rows = [party, party + 1].map((edge) => Math.floor((edge * image.height) / PARTIES));
      const crashes = flag === '--crash' && party === 1;
      group.run('blurRows', [image, rows, barrier, { radius: RADIUS, passes: PASSES, crashes }]);
    }
  });
  png.data.set(pixels);
  writeFileSync(output, PNG.sync.write(png));
  console.log(`blurred ${image.width} × ${image.height} pixels`);
} catch (error) {
  console.error(`cannot blur ${input}: ${error.message}`);
  process.exitCode = 1;
} finally {
  await pool.close();
}

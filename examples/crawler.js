// node examples/crawler.js url… [--depth 2] [--rate 10]: lists the pages that these link to, on their own hosts.
import { parseArgs } from 'node:util';
import { createLimiter, Pool, RateLimit, SharedMap } from 'threadgate';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { depth: { type: 'string', default: '2' }, rate: { type: 'string', default: '10' } },
});
if (positionals.length === 0 || !positionals.every((url) => URL.canParse(url))) {
  console.error('usage: node examples/crawler.js url… [--depth 2] [--rate requests-a-second]');
  process.exit(2);
}
const starts = positionals.map((url) => new URL(url));
const origins = new Set(starts.map(({ origin }) => origin));

const quota = new RateLimit({ count: Number(values.rate), interval: 1000, name: 'requests' });
const pages = new SharedMap({ capacity: 10_000, maxBytes: 64 << 20, evict: true, ttl: 600_000, name: 'pages' });
const pool = new Pool(new URL('./crawler-jobs.js', import.meta.url), { size: 2, jobsPerWorker: 4 });
const limit = createLimiter({ concurrency: 8, perKey: 2 });
const outcomes = new Map();

async function crawl(url, depth) {
  const { status, links } = await limit
    .run(() => pool.run('visit', [url.href, quota, pages]), { key: url.host })
    .catch((error) => ({ status: error.message, links: [] }));
  outcomes.set(url.href, status);
  if (!(depth > 0)) return;
  const next = links.filter((link) => URL.canParse(link, url)).map((link) => new URL(link, url));
  await Promise.all(next.filter(({ origin }) => origins.has(origin)).map((link) => crawl(link, depth - 1)));
}

await Promise.all(starts.map((url) => crawl(url, Number(values.depth))));
await pool.close();
for (const [url, status] of [...outcomes].sort()) console.log(`${status} ${url}`);

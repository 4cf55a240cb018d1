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

async function linksOf(href) {
  const { status, links } = await limit
    .run(() => pool.run('visit', [href, quota, pages]), { key: new URL(href).host })
    .catch((error) => ({ status: error.message, links: [] }));
  outcomes.set(href, status);
  const urls = links.filter((link) => URL.canParse(link, href)).map((link) => new URL(link, href));
  return urls.filter(({ origin }) => origins.has(origin)).map((url) => url.href);
}

/** Each start has a crawl of its own. Where two meet, the cache spares the second its requests. */
async function crawl(start) {
  const seen = new Set([start.href]);
  for (let depth = 0, level = [start.href]; depth <= Number(values.depth); depth++) {
    const links = (await Promise.all(level.map(linksOf))).flat();
    level = links.filter((href) => !seen.has(href) && seen.add(href));
  }
}

await Promise.all(starts.map(crawl));
await pool.close();
for (const [url, status] of [...outcomes].sort()) console.log(`${status} ${url}`);

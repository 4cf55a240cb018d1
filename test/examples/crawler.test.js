import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { isWine } from '../support/platform.js';
import { program } from '../support/programs.js';
import { times } from '../support/promises.js';

const PAGES = 8;
const crawl = (...args) => program(new URL('../../examples/crawler.js', import.meta.url), ...args);

/** Every page links to all of them. `refuses` says which request gets a 429. */
async function startSite(refuses = () => false) {
  const site = { requests: [], open: 0, mostOpen: 0 };
  const server = createServer((request, response) => {
    const status = refuses(site.requests.length) ? 429 : 200;
    site.requests.push({ path: request.url, time: performance.now(), status });
    site.mostOpen = Math.max(site.mostOpen, ++site.open);
    const links = ['mailto:nobody', ...times(PAGES, (n) => `/${n}`)].map((link) => `<a href="${link}">`);
    // Slow enough for requests to overlap.
    setTimeout(() => {
      site.open--;
      response.writeHead(status, { 'retry-after': 1 }).end(links.join(''));
    }, 20);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return Object.assign(site, { urls: times(PAGES, (n) => `http://127.0.0.1:${server.address().port}/${n}`) });
}

const listOf = (...sites) => sites.flatMap(({ urls }) => urls.map((url) => `200 ${url}\n`));

test('the crawler fetches each page once, within the quota and the cap of each host', async ({ skip }) => {
  skip(isWine, 'under wine 8, fetch cannot connect');
  const sites = await Promise.all(times(2, () => startSite()));
  const start = performance.now();
  const outcome = await crawl(...sites.flatMap(({ urls }) => [urls[0], urls[0]]), '--rate', '6');
  expect(outcome).toEqual({
    code: 0,
    stderr: '',
    stdout: listOf(...sites)
      .sort()
      .join(''),
  });
  for (const { requests, mostOpen } of sites) expect([requests.length, mostOpen <= 2]).toEqual([PAGES, true]);
  const arrivals = sites.flatMap(({ requests }) => requests.map(({ time }) => time - start)).sort((a, b) => a - b);
  expect(arrivals.filter((time, at) => time < 1000 * Math.floor(at / 6))).toEqual([]);
});

test('the crawler pauses after a 429, and then asks again', async ({ skip }) => {
  skip(isWine, 'under wine 8, fetch cannot connect');
  const site = await startSite((count) => count === 0);
  const outcome = await crawl(site.urls[0], site.urls[0], '--rate', '100');
  expect(outcome).toEqual({ code: 0, stderr: '', stdout: listOf(site).join('') });
  const [refused, again] = site.requests;
  expect([site.requests.length, again.path, again.time - refused.time >= 1000]).toEqual([PAGES + 1, '/0', true]);
});

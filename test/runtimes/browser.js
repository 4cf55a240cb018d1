import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { build } from 'vite';

const ISOLATION = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };

function findChromium() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, 'chromium'));
  const path = process.env.CHROMIUM ?? onPath.find(existsSync);
  if (path === undefined)
    throw new Error('Chromium was not found: put `chromium` on PATH, or set CHROMIUM to its path');
  return path;
}

/** Builds the suite with Vite, and returns the text of each file by its URL path. */
async function bundle(project) {
  await build({ root: project, logLevel: 'error', configFile: false, worker: { format: 'es' } });
  const out = join(project, 'dist');
  const names = readdirSync(out, { recursive: true }).filter((name) => /\.(js|html)$/.test(name));
  return new Map(names.map((name) => [`/${name}`, readFileSync(join(out, name), 'utf8')]));
}

/** Runs the suite on a page that is cross-origin isolated, and on one that is not. */
export async function runInChromium(project) {
  const files = await bundle(project);
  const library = readFileSync(join(project, 'node_modules/threadgate/dist/browser.js'), 'utf8');
  const usesNode = [library, ...files.values()].some((text) => /["'`]node:|browser-external/.test(text));
  const results = [['the browser build imports nothing from Node', usesNode ? 'it does' : null]];

  const browser = await chromium.launch({ executablePath: findChromium(), args: ['--disable-gpu', '--disable-quic'] });
  try {
    for (const headers of [ISOLATION, {}]) {
      const server = createServer(({ url }, response) => {
        const type = url.endsWith('.js') ? 'text/javascript' : 'text/html';
        response.writeHead(files.has(url) ? 200 : 404, { ...headers, 'Content-Type': type }).end(files.get(url));
      });
      await once(server.listen(0, '127.0.0.1').unref(), 'listening');
      const page = await browser.newPage();
      page.on('pageerror', (error) => results.push(['the page raises no uncaught error', String(error)]));
      await page.goto(`http://127.0.0.1:${server.address().port}/index.html`);
      const isIsolated = await page.evaluate(() => crossOriginIsolated);
      if (isIsolated !== (headers === ISOLATION)) throw new Error(`crossOriginIsolated is ${isIsolated}`);
      results.push(...(await page.evaluate(() => globalThis.results)));
      await page.close();
    }
  } finally {
    await browser.close();
  }
  return results;
}

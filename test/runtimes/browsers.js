// Opens a built page in a real browser. The page posts its `[check, error or null]` pairs to /results.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { delimiter, join, sep } from 'node:path';
import { json } from 'node:stream/consumers';
import { chromium } from 'playwright-core';
import { scratchFolder } from '../package/install.js';
import { isWindows } from '../support/platform.js';

export const ISOLATION = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};
const WATCHDOG = 240_000;

function find(variable, ...names) {
  const onPath = process.env.PATH.split(delimiter).flatMap((folder) =>
    names.map((name) => join(folder, isWindows ? `${name}.exe` : name)),
  );
  const path = process.env[variable] ?? onPath.find(existsSync);
  if (path === undefined) throw new Error(`put \`${names[0]}\` on PATH, or set ${variable} to its path`);
  return path;
}

/** Each opens `url`, and returns the function that closes the browser. */
const launchers = {
  async chromium(url) {
    const args = ['--disable-gpu', '--disable-quic', '--autoplay-policy=no-user-gesture-required'];
    const browser = await chromium.launch({ executablePath: find('CHROMIUM', 'chromium'), args });
    await (await browser.newPage()).goto(url.href, { waitUntil: 'commit' });
    return () => browser.close();
  },

  // Playwright drives only its own builds of Firefox.
  async firefox(url, preferences) {
    const profile = scratchFolder();
    // Whatever Firefox wants from the internet goes to the test's server instead, which refuses it.
    const proxy = ['http', 'ssl'].flatMap((kind) => [
      [`network.proxy.${kind}`, url.hostname],
      [`network.proxy.${kind}_port`, Number(url.port)],
    ]);
    const all = {
      ...Object.fromEntries(proxy),
      'network.proxy.type': 1,
      'network.proxy.failover_direct': false,
      'network.proxy.allow_bypass': false,
      'network.dns.disabled': true,
      'network.captive-portal-service.enabled': false,
      'network.connectivity-service.enabled': false,
      ...preferences,
    };
    const lines = Object.entries(all).map(([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`);
    writeFileSync(join(profile, 'user.js'), lines.join(''));
    const args = ['--headless', '--no-remote', '--profile', profile, url.href];
    const env = { ...process.env, HOME: profile };
    const child = spawn(find('FIREFOX', 'firefox-esr', 'firefox'), args, { env, stdio: 'ignore', detached: true });
    await once(child, 'spawn');
    const exited = once(child, 'exit');
    return () => {
      // Its content processes must end too.
      if (isWindows) spawnSync('taskkill', ['/pid', `${child.pid}`, '/t', '/f']);
      else process.kill(-child.pid, 'SIGKILL');
      return exited;
    };
  },
};

/** The text of each script and page under `folder`, by its URL path. */
export function filesIn(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => /\.(js|html)$/.test(name));
  return new Map(names.map((name) => [`/${name.replaceAll(sep, '/')}`, readFileSync(join(folder, name), 'utf8')]));
}

/** Serves `files` with `headers`, opens /index.html, and resolves to what the page reports. */
export async function runPage(browser, files, headers, preferences = {}) {
  let report;
  const reported = new Promise((resolve) => {
    report = resolve;
  });
  const server = createServer(async (request, response) => {
    const { url } = request;
    if (url === '/results') report(await json(request));
    const type = url.endsWith('.js') ? 'text/javascript' : 'text/html';
    response.writeHead(files.has(url) ? 200 : 404, { ...headers, 'Content-Type': type }).end(files.get(url));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const close = await launchers[browser](new URL(`http://127.0.0.1:${server.address().port}/index.html`), preferences);
  const watchdog = setTimeout(report, WATCHDOG, [['the page reports', 'it hung']]);
  try {
    return await reported;
  } finally {
    clearTimeout(watchdog);
    await close();
    server.close().closeAllConnections();
  }
}

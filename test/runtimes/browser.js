import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'vite';
import { filesIn, ISOLATION, runPage } from './browsers.js';

/** Builds the suite with Vite, and runs it on a page that is cross-origin isolated and on one that is not. */
export async function runInBrowser(project, browser, preferences) {
  await build({ root: project, logLevel: 'error', configFile: false, worker: { format: 'es' } });
  const files = filesIn(join(project, 'dist'));
  const library = readFileSync(join(project, 'node_modules/threadgate/dist/browser.js'), 'utf8');
  const usesNode = [library, ...files.values()].some((text) => /["'`]node:|browser-external/.test(text));
  const results = [['the browser build imports nothing from Node', usesNode ? 'it does' : null]];

  for (const headers of [ISOLATION, {}]) {
    const expected = { isIsolated: headers === ISOLATION, hasWaitAsync: preferences === undefined };
    files.set('/expected.js', JSON.stringify(expected));
    results.push(...(await runPage(browser, files, headers, preferences)));
  }
  return results;
}

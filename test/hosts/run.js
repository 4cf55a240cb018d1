// npm run test:hosts [-- [--except] check …]: uses the packed package inside test runners, bundlers and a framework.
import { checks as bundlers } from './bundlers.js';
import { checks as nativeAddon } from './native-addon.js';
import { checks as next } from './next.js';
import { checks as readme } from './readme.js';
import { checks as testRunners } from './test-runners.js';
import { checks as yarn } from './yarn.js';

const checks = { ...readme, ...testRunners, ...bundlers, ...next, ...yarn, ...nativeAddon };
const isExcept = process.argv[2] === '--except';
const named = process.argv.slice(isExcept ? 3 : 2);
const chosen = Object.keys(checks).filter((name) => named.length === 0 || named.includes(name) !== isExcept);
if (named.some((name) => !(name in checks))) {
  console.error(`checks: ${Object.keys(checks).join(' ')}`);
  process.exit(2);
}

let failed = 0;
for (const name of chosen) {
  console.log(name);
  try {
    await checks[name]();
  } catch (error) {
    failed++;
    console.log(`  FAILED: ${error.message}${typeof error.actual === 'string' ? `\n${error.actual}` : ''}`);
  }
}
console.log(`${chosen.length - failed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;

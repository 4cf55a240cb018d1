// node examples/lint-with-prettier.js <file>…: an ESLint rule that formats with Prettier. A rule cannot await, and
// Prettier is async, so the rule calls it through runSync.
import { ESLint } from 'eslint';
import { Pool } from 'threadgate/pool';

const pool = new Pool(new URL('./lint-with-prettier-jobs.js', import.meta.url), { size: 1 });

const formatted = {
  meta: { type: 'layout', fixable: 'whitespace', schema: [] },
  create: (context) => ({
    Program(node) {
      const { text } = context.sourceCode;
      const wanted = pool.runSync('format', [text, context.filename], { timeout: 30_000 });
      if (wanted === text) return;
      const fix = (fixer) => fixer.replaceTextRange([0, text.length], wanted);
      context.report({ node, message: 'This file is not formatted.', fix });
    },
  }),
};

const fix = process.argv.includes('--fix');
const eslint = new ESLint({
  fix,
  overrideConfigFile: true,
  overrideConfig: { plugins: { local: { rules: { formatted } } }, rules: { 'local/formatted': 'error' } },
});
const results = await eslint.lintFiles(process.argv.slice(2).filter((argument) => argument !== '--fix'));
if (fix) await ESLint.outputFixes(results);
for (const { filePath, messages } of results) {
  for (const { message } of messages) {
    console.log(`${filePath}: ${message}`);
    process.exitCode = 1;
  }
}

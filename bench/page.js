// Writes results into docs/performance.md, and draws its chart from the table there.
import { readFileSync, writeFileSync } from 'node:fs';
import { chart } from './chart.js';
import { titleOf } from './report.js';

const PAGE = new URL('../docs/performance.md', import.meta.url);
const RESULTS = /(?<=<!-- results -->\n).*(?=\n<!-- end of results -->)/s;
/** The method, an empty line and the table's heading. */
const HEADING_LINES = 4;

const cellsOf = (row) => row.slice(2, -2).split(' | ');

/** The row's last cell has one verdict for each of the case's targets. */
function summaryOf(aCase, row) {
  const verdicts = cellsOf(row).at(-1).split('<br>');
  const targets = aCase.targets.map((target, at) => ({
    of: 'ns',
    ...target,
    value: Number(/\*\*([\d.]+)\*\*/.exec(verdicts[at])?.[1]),
    isMissed: verdicts[at].includes('missed'),
  }));
  return { title: titleOf(aCase), targets };
}

/** The rows of `report` replace those with the same title, and the others stay. */
export function writePage(cases, report) {
  const page = readFileSync(PAGE, 'utf8');
  const [old, fresh] = [RESULTS.exec(page)[0], report].map((text) => text.split('\n'));
  const rows = new Map(
    [old, fresh].flatMap((lines) => lines.slice(HEADING_LINES)).map((row) => [cellsOf(row)[0], row]),
  );
  const shown = cases.filter((each) => rows.has(titleOf(each))).map((each) => [each, rows.get(titleOf(each))]);
  const text = [...fresh.slice(0, HEADING_LINES), ...shown.map(([, row]) => row)].join('\n');
  writeFileSync(
    PAGE,
    page.replace(RESULTS, () => text),
  );
  writeFileSync(new URL('performance.svg', PAGE), chart(shown.map(([each, row]) => summaryOf(each, row))));
}

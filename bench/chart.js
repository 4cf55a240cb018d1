import { short } from './report.js';

const ROW = 28;
const TOP = 56;
const LEFT = 440;
const WIDTH = 900;
const PIXELS_PER_DOUBLING = 54;
const TICKS = [0.25, 0.5, 1, 2, 4, 8, 16, 32];

const xOf = (speed) => LEFT + (Math.log2(Math.min(Math.max(speed, 0.25), 40)) + 2) * PIXELS_PER_DOUBLING;
const text = (x, y, content, attributes = '') => `<text x="${x.toFixed(1)}" y="${y}" ${attributes}>${content}</text>`;
const line = (x, from, to, stroke) => `<path d="M${x.toFixed(1)} ${from}V${to}" ${stroke}/>`;

/** An SVG with a bar for each row: how many times as fast as the best peer threadgate was. */
export function chart(bars) {
  const bottom = TOP + bars.length * ROW;
  const axis = TICKS.flatMap((tick) => [
    line(xOf(tick), TOP - 4, bottom, `stroke="${tick === 1 ? '#555' : '#e2e2e2'}"`),
    text(xOf(tick), TOP - 10, `${tick}×`, 'text-anchor="middle" fill="#555"'),
  ]);
  const rows = bars.flatMap(({ title, value, atMost, isMissed }, at) => {
    const y = TOP + at * ROW;
    const [from, to] = [xOf(1), xOf(1 / value)].sort((a, b) => a - b);
    const size = `x="${from.toFixed(1)}" y="${y + 8}" width="${Math.max(to - from, 1).toFixed(1)}" height="16"`;
    return [
      text(LEFT - 12, y + 21, title, 'text-anchor="end"'),
      `<rect ${size} fill="${isMissed ? '#d9822b' : '#2f6fb3'}"/>`,
      Number.isNaN(atMost) ? '' : line(xOf(1 / atMost), y + 4, y + 28, 'stroke="#111" stroke-width="2"'),
      text(WIDTH - 12, y + 21, `${short(1 / value)}×`, 'text-anchor="end"'),
    ];
  });
  const caption =
    'Speed against the peer, log scale; right is faster. A black mark is the target, and orange misses it.';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 12}" font-family="sans-serif" font-size="13">`,
    `<title>${caption}</title><rect width="100%" height="100%" fill="#fff"/>`,
    text(12, 22, caption),
    ...axis,
    ...rows.filter(Boolean),
    '</svg>\n',
  ].join('\n');
}

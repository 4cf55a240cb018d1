import { createReadStream } from 'node:fs';
import { currentJob } from 'threadgate';

const WORD = /[\p{L}\p{M}]+/gu;
const LAST_WORD = /(?<![\p{L}\p{M}])[\p{L}\p{M}]{1,1000}$/u;

/** Sends each file in pieces that end between two words. */
export async function read(paths, texts) {
  const ticket = texts.enter();
  currentJob().report('reading');
  try {
    for await (const path of paths) {
      let rest = '';
      for await (const chunk of createReadStream(path, 'utf8')) {
        const text = rest + chunk;
        rest = LAST_WORD.exec(text)?.[0] ?? '';
        await texts.send(text.slice(0, text.length - rest.length));
      }
      await texts.send(rest);
    }
  } catch (error) {
    // Before the release, which would say that all went well.
    texts.fail(error);
  } finally {
    ticket.release();
  }
}

export function count(texts, counts) {
  for (const text of texts) {
    for (const word of text.toLowerCase().match(WORD) ?? []) {
      counts.withLockSync(word, (entry) => {
        entry.value = (entry.value ?? 0) + 1;
      });
    }
  }
}

import { attach } from 'threadgate';
import * as tasks from './tasks.js';

/** Answers a message from `onWorker` in the checks. */
export async function serve({ name, args }) {
  try {
    return { result: await { ...tasks }[name](...attach(args)) };
  } catch (error) {
    return { error: String(error) };
  }
}

// An AudioWorklet has no crypto, performance, timers or TextEncoder.
import { attach, Mutex } from 'threadgate';

function tryForms({ buffer, ...shared }) {
  const { slots, texts, held } = attach(shared);
  const guard = Mutex.at(buffer).tryLock();
  guard.unlock();
  slots.tryAcquire().forget();
  const sent = texts.trySend(`${texts.tryReceive().value}!`);
  return [sent, held.tryLock() === undefined, new Mutex(5).tryLock().value];
}

registerProcessor(
  'try-forms',
  class extends AudioWorkletProcessor {
    constructor() {
      super();
      this.port.onmessage = ({ data }) => {
        try {
          this.port.postMessage(tryForms(data));
        } catch (error) {
          this.port.postMessage(String(error));
        }
      };
    }

    process() {
      return true;
    }
  },
);

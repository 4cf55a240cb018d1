import { Tag } from '../../../sync/data/codec/format.js';
import type { Reason } from '../../../sync/data/codec/refusal.js';
import { baseOf } from '../../../sync/data/error-classes.js';
import { isDetached, show } from '../../../sync/support/checks.js';
import { isError } from '../../../sync/support/realms.js';
import { clone } from '../../runtime/clone.node.js';
import { MAX_DEPTH, ValueEncoder } from '../shared/values/encoder.js';
import { Extension } from '../shared/values/format.js';
import { pack } from '../shared/values/pack.js';

/** The host rebuilds errors inside errors by recursion, on a stack that may be smaller than this thread's. */
const MAX_ERROR_DEPTH = 1000;

function read(object: object, key: string): unknown {
  try {
    return Reflect.get(object, key);
  } catch {
    return '[a getter that throws]';
  }
}

/** False for a `Proxy` that has been revoked, or whose traps throw. */
function isTouchable(value: unknown): boolean {
  try {
    if (typeof value === 'object' && value !== null && !ArrayBuffer.isView(value)) {
      Object.getPrototypeOf(value);
      Object.keys(value);
    }
    return true;
  } catch {
    return false;
  }
}

/**
 * Encodes what was thrown. Errors keep their fields, which a structured clone drops, and a part that cannot be cloned
 * is replaced by a description, so that it does not cost the rest.
 */
class ThrownEncoder extends ValueEncoder {
  constructor(maxDepth: number) {
    super();
    this.maxDepth = maxDepth;
  }

  protected override meet(): void {}

  protected override value(value: unknown, depth: number): boolean {
    return isTouchable(value) ? super.value(value, depth) : this.#describe('[a Proxy that cannot be cloned]');
  }

  protected override instance(value: object, name: string, depth: number): boolean {
    if (!isError(value)) return super.instance(value, name, depth);
    return depth > MAX_ERROR_DEPTH ? this.refuse('depth', value) : this.#error(value, depth);
  }

  protected override properties(value: object, depth: number): boolean {
    if (isDetached(value)) return super.properties(value, depth);
    for (const key of Object.keys(value)) if (!this.key(key) || !this.value(read(value, key), depth)) return false;
    return this.out.tag(Tag.End);
  }

  protected override native(value: object): boolean {
    try {
      clone(value, []);
    } catch {
      return this.refuse('type', value);
    }
    return super.native(value);
  }

  protected override refuse(_reason: Reason, part: unknown): boolean {
    return this.#describe(`[${show(part)} that cannot be cloned]`);
  }

  #describe(text: string): boolean {
    return this.out.tag(Extension.Description) && this.out.string(text);
  }

  #error(error: Error, depth: number): boolean {
    const { out } = this;
    const base = baseOf(error);
    const [name, message, stack] = ['name', 'message', 'stack'].map((key) => read(error, key));
    const texts = [base, String(name), String(message), stack === undefined ? stack : String(stack)];
    if (!out.tag(Extension.FullError) || !texts.every((text) => this.value(text, depth))) return false;
    const keys = new Set(Object.getOwnPropertyNames(error));
    // A class often keeps its code in a getter.
    if ('code' in error && base !== 'DOMException') keys.add('code');
    for (const key of keys) {
      if (key === 'name' || key === 'message' || key === 'stack') continue;
      const isEnumerable = Object.getOwnPropertyDescriptor(error, key)?.enumerable ?? true;
      if (!this.value(isEnumerable, depth) || !out.string(key) || !this.value(read(error, key), depth)) return false;
    }
    return out.tag(Tag.End);
  }
}

/** A value that is too deep for the stack, or has a part that throws at a touch, is cut off at these depths in turn. */
const DEPTHS = [MAX_DEPTH, 64, 3, 2];

/** As `pack`, but it does not fail. */
export function packThrown(thrown: unknown, label = ''): ValueEncoder {
  for (const depth of DEPTHS) {
    try {
      return pack(label, [thrown], 'error', undefined, undefined, new ThrownEncoder(depth));
    } catch {
      // The next depth leaves more out.
    }
  }
  return pack(label, ['[a thrown value that cannot be cloned]'], 'error');
}

// How what was thrown crosses threads, from a Pool's job and as a channel's reason. Errors keep their fields, which a
// structured clone drops, and a part that cannot be carried is replaced by a text, so that it does not cost the rest.
import { isDetached, show } from '../support/arguments/checks.js';
import { isError } from '../support/arguments/realms.js';
import type { Encoder } from './encoder.js';
import { baseOf, type Heading } from './error-classes.js';
import { MAX_DEPTH, Tag } from './format.js';
import type { Reason } from './refusal.js';

interface Rewinding extends Encoder {
  /** Whether a part that began at the offset `start` and has failed may be written over. If not, its container fails. */
  canReplace(start: number): boolean;
}

/** The text for what cannot be carried. `why` is a text, or what was thrown. */
type StandIn = (subject: string, why: unknown) => string;

const HEADING_KEYS = ['name', 'message', 'stack'];

export function subjectOf(part: unknown): string {
  try {
    return show(part);
  } catch {
    return 'a Proxy';
  }
}

export function headingOf(error: Error): Heading {
  const [name = 'Error', message = '', stack] = HEADING_KEYS.map((key) => {
    try {
      const value: unknown = Reflect.get(error, key);
      return value === undefined ? value : String(value);
    } catch {
      return key === 'stack' ? undefined : '[a getter that throws]';
    }
  });
  return [baseOf(error), name, message, stack];
}

// biome-ignore lint/suspicious/noExplicitAny: TypeScript asks this of a mixin's constructor.
export function keepingErrors<Base extends new (...args: any[]) => Rewinding>(base: Base, standIn: StandIn): Base {
  return class extends base {
    #why: unknown;

    protected override value(value: unknown, depth: number): boolean {
      const start = this.out.position;
      try {
        if (super.value(value, depth)) return true;
      } catch (error) {
        this.#why = error;
      }
      const why = this.#why ?? 'it is too large';
      this.#why = undefined;
      if (!this.canReplace(start)) return false;
      this.out.position = start;
      return this.out.tag(Tag.StandIn) && this.out.string(standIn(subjectOf(value), why));
    }

    protected override refuse(reason: Reason): boolean {
      this.#why = reason === 'depth' ? 'it is nested too deeply' : 'it is not data';
      return false;
    }

    protected override instance(value: object, name: string, depth: number): boolean {
      if (!isError(value)) return super.instance(value, name, depth);
      // Errors inside errors are rebuilt by recursion, on a stack that may be smaller than this thread's.
      if (depth > MAX_DEPTH) return this.refuse('depth');
      if (!this.out.tag(Tag.FullError) || !headingOf(value).every((text) => this.value(text, depth))) return false;
      const keys = new Set(Object.getOwnPropertyNames(value));
      // A class often keeps its code in a getter.
      if ('code' in value && baseOf(value) !== 'DOMException') keys.add('code');
      for (const key of keys) {
        if (HEADING_KEYS.includes(key)) continue;
        const isEnumerable = Object.getOwnPropertyDescriptor(value, key)?.enumerable ?? true;
        if (!this.value(isEnumerable, depth) || !this.out.string(key) || !this.#field(value, key, depth)) return false;
      }
      return this.out.tag(Tag.End);
    }

    protected override properties(value: object, depth: number): boolean {
      if (isDetached(value)) return super.properties(value, depth);
      for (const key of Object.keys(value)) if (!this.key(key) || !this.#field(value, key, depth)) return false;
      return this.out.tag(Tag.End);
    }

    /** An array with an element whose getter throws goes by its keys, and so loses that element alone. */
    protected override isDense(array: unknown[]): boolean {
      try {
        return super.isDense(array) && Array.prototype.every.call(array, () => true);
      } catch {
        return false;
      }
    }

    #field(holder: object, key: string, depth: number): boolean {
      let field: unknown;
      try {
        field = Reflect.get(holder, key);
      } catch (error) {
        return this.out.string(standIn('a getter', error));
      }
      return this.value(field, depth);
    }
  };
}

import { keepingErrors } from '../../../../sync/codec/errors.js';
import { clone } from '../../../runtime/node/clone.js';
import { MAX_DEPTH, ValueEncoder } from './encoder.js';
import { pack } from './pack.js';

/** Takes all that a result may hold, and moves none of it. */
class CloningEncoder extends ValueEncoder {
  constructor(maxDepth: number) {
    super();
    this.maxDepth = maxDepth;
  }

  /** Anything past a part's tag may have left buffers behind that refer to its bytes. */
  canReplace(start: number): boolean {
    return this.out.position <= start + 1;
  }

  protected override meet(): void {}

  /** Throws for what the runtime would refuse later, along with all the rest. */
  protected override native(value: object): boolean {
    clone(value, []);
    return super.native(value);
  }
}

const ThrownEncoder: typeof CloningEncoder = /* @__PURE__ */ keepingErrors(
  CloningEncoder,
  (subject) => `[${subject} that ${subject === 'a getter' ? 'throws' : 'cannot be cloned'}]`,
);

/** A value that is too deep for the stack, or has a part that fails half way, is cut off at these depths in turn. */
const DEPTHS = [MAX_DEPTH, 64, 3, 2];

/** As `pack`, but it does not fail. */
export function packThrown(thrown: unknown, wrap = (value: unknown): unknown => value): ValueEncoder {
  for (const depth of DEPTHS) {
    try {
      return pack(undefined, wrap(thrown), 'error', undefined, undefined, undefined, new ThrownEncoder(depth));
    } catch {
      // The next depth leaves more out.
    }
  }
  return pack(undefined, wrap('[a thrown value that cannot be cloned]'), 'error');
}

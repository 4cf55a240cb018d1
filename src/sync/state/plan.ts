import { InPlaceState } from './in-place.js';
import { shapeOf } from './shape.js';
import type { EncodedWithState, Layout, State } from './state.js';

/** Works out how to keep a constructor's `initial`. */
export function planState<T>(initial: unknown): { layout: Layout; state: State<T>; value: T } {
  const encoded = initial as Partial<EncodedWithState<T>> | null | undefined;
  if (encoded?.[Symbol.toStringTag] === 'Encoded' && encoded.createState !== undefined) {
    return {
      layout: { maxBytes: encoded.maxBytes as number, keepBuffers: encoded.keepBuffers ?? false },
      state: encoded.createState(),
      value: encoded.value as T,
    };
  }
  const layout = shapeOf(initial);
  return { layout, state: new InPlaceState<T>(layout.shape, layout.byteLength), value: initial as T };
}

import { createRegion, type Descriptor, type Kind, Region } from '../core/region.js';
import { type Cell, type Layout, planState, type State } from './state.js';

/** The region of a primitive that holds a value. */
export class StatefulRegion<T> extends Region<Layout> {
  readonly state: State<T>;

  constructor(descriptor: Descriptor<Layout>, state: State<T>) {
    super(descriptor);
    this.state = state;
  }
}

/** Opens a lock of `lockBytes` followed by its data, from the first argument of its constructor. */
export function openLock<T>(kind: Kind, lockBytes: number, initial: unknown): { region: Region; cell: Cell<T> } {
  if (initial instanceof StatefulRegion) {
    // A lock in the user's memory has no data, and may stand where data could not.
    const offset = initial.state.cellBytes === 0 ? 0 : lockBytes;
    return { region: initial, cell: initial.state.cell(initial.descriptor.buffer, offset) };
  }
  const { layout, state, value } = planState<T>(initial);
  const region = createRegion(kind, lockBytes + state.cellBytes, layout);
  return { region, cell: state.cell(region.descriptor.buffer, lockBytes, { value }) };
}

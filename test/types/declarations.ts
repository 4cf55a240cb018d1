import { type Channel, inspect, Mutex, SharedMap, select } from 'threadgate';

// A library's declaration file must be able to spell what these return.
export const status = inspect(new Mutex());
export const keys = new SharedMap({ capacity: 1 }).keys();
export const next = <T>(channels: Channel<T>[]) => select(channels);

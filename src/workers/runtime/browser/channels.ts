import type { Channel } from '../node/channels.js';

/** A browser has no diagnostics channels, and so no subscribers. */
export function channelOf(): Channel {
  return { hasSubscribers: false, publish(): void {} };
}

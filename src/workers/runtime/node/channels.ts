export { channel as channelOf } from 'node:diagnostics_channel';

export interface Channel {
  readonly hasSubscribers: boolean;
  publish(event: object): void;
}

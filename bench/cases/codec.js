import { deserialize, serialize } from 'node:v8';
import { Channel } from 'threadgate';
import { expectEqual, measure } from '../measure.js';

const COUNT = 10_000;

const roundTrips = (copy) =>
  measure(COUNT, () => {
    for (let id = 0; id < COUNT; id++) expectEqual(copy({ id, name: 'threadgate', ok: true }).id, id);
  });

export const cases = [
  {
    id: 'codec',
    title: 'Encode + decode { id, name, ok }',
    candidates: {
      // The codec is not exported, so ours also pays for a trip through a Channel.
      threadgate: (channel = new Channel({ capacity: 1 })) =>
        roundTrips((value) => channel.trySend(value) && channel.receiveSync()),
      JSON: () => roundTrips((value) => JSON.parse(JSON.stringify(value))),
      async msgpackr() {
        const packr = new (await import('msgpackr')).Packr({ structuredClone: true, useRecords: false });
        return roundTrips((value) => packr.unpack(packr.pack(value)));
      },
      async 'cbor-x'() {
        const encoder = new (await import('cbor-x')).Encoder({ structuredClone: true, useRecords: false });
        return roundTrips((value) => encoder.decode(encoder.encode(value)));
      },
      structuredClone: () => roundTrips(structuredClone),
      'v8.serialize': () => roundTrips((value) => deserialize(serialize(value))),
    },
    targets: [{ against: ['msgpackr', 'cbor-x'] }],
  },
];

// Changes to the text of the built types, as `[from, to]`, with which compatible.js checks itself.

/** Each must be caught for every release of its entry, or for the one that it names. */
export const BREAKS = {
  index: [
    ['addPermits(n: number)', 'addPermits(n: 1 | 2)'],
    ['constructor(parties: number', 'constructor(parties: 2'],
    ['isLeader: boolean', 'isLeader?: boolean'],
    ['ignorePoison?:', 'skipPoison?:'],
    ['type Ticket,', ''],
    ['options?: PoolMapOptions', 'options: PoolMapOptions'],
    ['minSize?:', 'leastSize?:', 'd0d8d1b'],
    ['type MapKey = string | number', 'type MapKey = string', 'd0d8d1b'],
    ['inspect(primitive: Barrier)', 'inspect(primitive: Barrier, more: 1)', 'd0d8d1b'],
    ['channels: List, options?: WaitOptions', 'channels: List, options: WaitOptions', 'd0d8d1b'],
    ['PromiseSettledResult<', 'Array<', 'd0d8d1b'],
    ['delay(cost?: number)', 'delay(cost: number)', '3ea83e1'],
    ['inspect(primitive: RateLimit)', 'inspect(primitive: RateLimit, more: 1)', '3ea83e1'],
    ['evict?:', 'evicts?:', '3ea83e1'],
    ['ttl: number | undefined', 'ttl: string | undefined', '3ea83e1'],
    ['ratePerKey?:', 'keyRate?:', '3ea83e1'],
    ['signal: AbortSignal;\n    }): PromiseLike<unknown>', 'signal: AbortSignal;\n}): Promise<void>', '3ea83e1'],
  ],
  limiter: [
    ['pLimit(cap: number | Options)', 'pLimit(cap: Options)'],
    ['rejectOnClear?:', 'rejectsOnClear?:'],
    [' as default', ''],
    [/, \w+ as RateSource/, '', '3ea83e1'],
  ],
  pool: [
    [/, \w+ as spawn/, ''],
    ['runSync<', 'runBlocking<'],
    [/(?<=runSync<.*)options\?: Blocking</g, 'options: Blocking<'],
    [/(?<=broadcast<.*)options\?: PoolBroadcastOptions/g, 'options: PoolBroadcastOptions'],
    ['key?: string | number', 'key?: string'],
    ['report(value: unknown)', 'report(value: string)'],
  ],
  redis: [
    ['RedisClient, key: string', "RedisClient, key: 'key'"],
    ['pauseFor(ms: number): Promise<void>', 'pauseFor(ms: number): void', '3ea83e1'],
  ],
};

const gains = (type, member) => [new RegExp(`(?:interface|class) ${type}\\b.*\\{$`, 'm'), `$& ${member};`];

/** These break no program, so no release may object to them. */
export const ADDITIONS = [
  gains('Pool', 'added<Name extends JobName<Jobs>>(name: Name): void'),
  gains('PoolOptions', 'added?: boolean'),
  gains('PoolRunOptions', 'added?: number'),
  gains('JobContext', 'added(): void'),
  gains('Limiter', 'added(): void'),
  gains('LimiterOptions', 'added?: number'),
  gains('RunOptions', 'added?: number'),
];

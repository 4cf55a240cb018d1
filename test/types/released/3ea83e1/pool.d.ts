/// <reference lib="esnext.disposable" />
export { C as ClosedError, J as JobArgs, a as JobItem, b as JobName, c as JobOptions, d as JobResult, e as JobSource, f as JoinHandle, g as Pool, h as PoolBroadcastOptions, i as PoolMapOptions, j as PoolOptions, k as PoolRunOptions, l as PoolStats, m as PoolStreamOptions, n as Progress, Q as QueueFullError, S as SpawnOptions, T as ThreadOptions, o as ThreadgateError, p as TimeStats, q as TimeoutError, r as WorkerCrashedError, W as WorkerLike, s as currentJob, t as expose, u as spawn, v as transfer } from './pool-CTV2U67U.js';
import './feed-Cow3-BpP.js';
import './options-CUElTpyY.js';

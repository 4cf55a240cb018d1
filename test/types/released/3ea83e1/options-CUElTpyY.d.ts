/// <reference lib="esnext.disposable" />
interface PrimitiveOptions {
    name?: string | undefined;
    trace?: boolean | undefined;
}
interface SyncWaitOptions {
    timeout?: number | undefined;
}
interface WaitOptions extends SyncWaitOptions {
    signal?: AbortSignal | undefined;
}
interface AcquireOptions extends WaitOptions {
    weight?: number | undefined;
}
interface Lease {
    release(): void | Promise<void>;
    readonly signal?: AbortSignal | undefined;
}
interface PermitSource {
    acquire(options?: AcquireOptions): Promise<Lease>;
    readonly total?: number | undefined;
}
export type { AcquireOptions as A, Lease as L, PermitSource as P, SyncWaitOptions as S, WaitOptions as W, PrimitiveOptions as a };

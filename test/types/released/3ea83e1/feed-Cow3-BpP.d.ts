/// <reference lib="esnext.disposable" />
type Source<T> = Iterable<T> | AsyncIterable<T>;
interface StreamOptions {
    ordered?: boolean | undefined;
}
export type { StreamOptions as S, Source as a };

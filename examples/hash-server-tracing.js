// Sets OpenTelemetry up on the thread that imports it. A real server would send its spans to a collector.
import { context, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { BasicTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';

const printer = {
  export(spans, done) {
    for (const span of spans) {
      const { traceId, spanId } = span.spanContext();
      console.log(`span ${span.name} ${traceId} ${spanId} under ${span.parentSpanContext?.spanId ?? 'nothing'}`);
    }
    done({ code: 0 });
  },
  async shutdown() {},
};

context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(printer)] }));

export const tracer = trace.getTracer('hash-server');

/** A context cannot be cloned, so only the ids of its span cross to the worker. */
export function captureTrace() {
  const { traceId, spanId, traceFlags } = trace.getActiveSpan()?.spanContext() ?? {};
  return traceId && { traceId, spanId, traceFlags };
}

export function restoreTrace(ids, run) {
  return ids === undefined ? run() : context.with(trace.setSpanContext(context.active(), ids), run);
}

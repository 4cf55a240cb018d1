// Prints the standard streams that were opened by loading every entry in both forms.
import { createRequire } from 'node:module';
// Its logger asks whether stderr is a terminal.
import 'redis-semaphore';

const opened = [];
for (const name of ['stdin', 'stdout', 'stderr']) {
  const { get } = Object.getOwnPropertyDescriptor(process, name);
  Object.defineProperty(process, name, { get: () => opened.push(name) && get.call(process) });
}
if (process.argv[2] === 'without getBuiltinModule') delete process.getBuiltinModule;
for (const entry of ['threadgate', 'threadgate/limiter', 'threadgate/redis']) {
  await import(entry);
  createRequire(import.meta.url)(entry);
}
console.log(JSON.stringify(opened));

import { defineConfig } from 'tsup';

export default defineConfig({
  entry: ['src/index.ts'],
  format: ['esm', 'cjs'],
  // Below ES2022, #fields become WeakMaps, which costs microseconds a lock.
  target: 'es2022',
  removeNodeProtocol: false,
  dts: true,
  clean: true,
});

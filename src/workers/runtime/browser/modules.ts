// The browser's side of node/modules.ts, which documents these functions.
import { BUNDLER_RECIPE } from '../recipes.js';

export function urlOf(source: URL | string): string {
  return new URL(source, globalThis.location?.href).href;
}

export function importModule(url: string): Promise<object> {
  return import(/* webpackIgnore: true */ /* @vite-ignore */ url);
}

export function adviceOn(): string {
  return `If this program is bundled, ${BUNDLER_RECIPE}`;
}

export function isCalledFrom(url: string): boolean {
  return String(new Error().stack).includes(`${url}:`);
}

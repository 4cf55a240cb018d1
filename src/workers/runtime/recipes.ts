/** Where an error sends its reader. The manual is part of the package. */
export const BUNDLER_RECIPE = 'see "A Pool in a bundle" in node_modules/threadgate/docs/bundlers.md';
export const TYPESCRIPT_RECIPE = 'see "TypeScript job files" in node_modules/threadgate/docs/testing.md';
export const JSDOM_RECIPE = 'see "A Pool under jsdom" in node_modules/threadgate/docs/testing.md';

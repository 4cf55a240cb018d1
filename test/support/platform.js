export const isWindows = process.platform === 'win32';

/** Whether Windows is only wine, as under `npm run test:wine`. test/runtimes/README.md lists the tests that skip. */
export const isWine = process.env.THREADGATE_WINE === '1';

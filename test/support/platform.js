export const isWindows = process.platform === 'win32';

/** Whether Windows is only wine, as under `npm run test:wine`. docs/windows.md names each test that skips for it. */
export const isWine = process.env.THREADGATE_WINE === '1';

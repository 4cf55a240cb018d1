// Preloaded on every thread, this makes Linux look like a system that gives no proof of death.
const fs = require('node:fs');

const { readlinkSync } = fs;
fs.readlinkSync = (path, ...rest) => readlinkSync(path === '/proc/thread-self' ? '/proc/no-such-link' : path, ...rest);

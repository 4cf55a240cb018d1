export const equivalent = {};
export const untested = {};

// Makes this worker one that has started after the machine slept for an hour. It must load before the library.
const SLEPT = 3_600_000;
const { now } = Date;
Date.now = () => now() + SLEPT;
Object.defineProperty(performance, 'timeOrigin', { value: performance.timeOrigin + SLEPT });

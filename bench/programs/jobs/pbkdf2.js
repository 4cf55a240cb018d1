import { pbkdf2Sync } from 'node:crypto';

export default (text) => pbkdf2Sync(text, 'salt', 500_000, 32, 'sha512')[0];

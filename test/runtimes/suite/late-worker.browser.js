import './wake-up.js';
import './worker.browser.js';

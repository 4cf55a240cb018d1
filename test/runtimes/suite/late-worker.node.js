import './wake-up.js';
import './worker.node.js';

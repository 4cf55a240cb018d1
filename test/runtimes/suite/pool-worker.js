import { expose } from 'threadgate';
import * as tasks from './tasks.js';

expose(tasks);

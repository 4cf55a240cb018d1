import { installHooks } from './deaths.node.js';
import { reportEarlyEnd } from './early-end.node.js';

// On load rather than on first use: a worker started before the hooks exist inherits nothing and is not watched.
installHooks();
reportEarlyEnd();

import { installHooks } from './node/deaths.js';
import { reportEarlyEnd } from './node/early-end.js';

// On load rather than on first use: a worker started before the hooks exist inherits nothing and is not watched.
installHooks();
reportEarlyEnd();

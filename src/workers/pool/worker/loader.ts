// The entry point of a worker whose pool was given the URL or path of a job module.
import '../../../sync/support/releasing/dispose.js';
import { installHooks } from '../../runtime/node/deaths.js';
import { listenTo } from '../../runtime/node/greeting.js';
import { adviceOn, importModule } from '../../runtime/node/modules.js';
import { enterPhase, LOADED } from '../../runtime/node/start-record.js';
import { registerTsx } from '../../runtime/node/tsx.js';
import { Kind } from '../shared/messages.js';
import { refuseOlderVersions, thisWorker } from '../shared/this-worker.js';
import { packThrown } from '../shared/values/thrown-encoder.js';
import { type Connection, connect } from './connection.js';
import { jobsOf } from './jobs-of.js';
import { Runner } from './runner.js';

async function serve(connection: Connection): Promise<void> {
  const url = connection.welcome.moduleUrl as string;
  try {
    await registerTsx(url);
    const exported = await jobsOf(await importModule(url));
    enterPhase(LOADED);
    const load = async () => (await import('../../../sync/attach.js')).attach;
    new Runner(thisWorker.jobs ?? exported, connection, { load }).start();
  } catch (error) {
    const failure = packThrown(error, (cause) => [cause, adviceOn(url, error)]);
    connection.reporter.tell(Kind.LoadFailed, failure);
    // The host ends this worker once it has the reason.
    const ignore = (): void => {};
    listenTo(connection.welcome.port, ignore, ignore);
  }
}

installHooks();
thisWorker.isLoading = true;
refuseOlderVersions();
// Before the module loads, so that a listener of the module's own cannot get the welcome instead.
await serve(await connect(false));

import { Context } from 'threadfold';
import { runRequested } from '../programs/protocol.ts';
import { jobsOn } from '../workloads/jobs.ts';

const sc = new Context();
await runRequested(jobsOn(sc));
// As PySpark's program does. It also frees the cluster for the next one.
await sc.stop();

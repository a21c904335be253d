import { Context } from 'threadfold';
import { jobsOn } from '../workloads/jobs.ts';
import { runRequested } from './protocol.ts';

await runRequested(jobsOn(new Context()));

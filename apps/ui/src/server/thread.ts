import { parentPort, workerData } from 'node:worker_threads';
import { Recorder } from '../recording/recorder.ts';
import { serve } from './server.ts';

const recorder = new Recorder(workerData.name, workerData.startTime);
parentPort?.on('message', (event) => recorder.add(event));
serve(() => recorder.report()).then((url) => parentPort?.postMessage(url));

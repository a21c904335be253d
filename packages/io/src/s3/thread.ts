// Runs the asynchronous AWS SDK for a thread that waits for each answer. This file is an entry of the build.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { workerData } from 'node:worker_threads';
import type * as Sdk from '@aws-sdk/client-s3';
import { makeClient } from './client.ts';
import { HEARTBEAT, REPLIES, type Reply, type Request, type ThreadData } from './protocol.ts';

const BODY_ATTEMPTS = 4;
const { port, signals } = workerData as ThreadData;
const clients = new Map<string, Promise<Sdk.S3Client>>();
let sdk: typeof Sdk | undefined;

/** The SDK may be installed beside threadfold or, when that is global, only in the user's project. */
function loadSdk(): typeof Sdk {
  for (const base of [import.meta.url, join(process.cwd(), 'index.js')]) {
    try {
      return createRequire(base)('@aws-sdk/client-s3');
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw error;
    }
  }
  throw Object.assign(new Error('the AWS SDK is not installed'), { name: 'NoSdk' });
}

async function send({ command, input, options }: Request): Promise<object> {
  sdk ??= loadSdk();
  const key = JSON.stringify(options);
  if (!clients.has(key)) clients.set(key, makeClient(sdk, options));
  const client = await (clients.get(key) as Promise<Sdk.S3Client>);
  const Command = Reflect.get(sdk, `${command}Command`) as typeof Sdk.GetObjectCommand;
  for (let attempt = 1; ; attempt++) {
    const { Body, ...output } = await client.send(new Command(input as Sdk.GetObjectCommandInput));
    try {
      return { ...output, bytes: await Body?.transformToByteArray() };
    } catch (error) {
      // The SDK retries a request, but not a download that breaks off.
      if (attempt === BODY_ATTEMPTS) throw error;
      await sleep(100 * attempt);
    }
  }
}

function reply(message: Reply): void {
  port.postMessage(message);
  Atomics.add(signals, REPLIES, 1);
  Atomics.notify(signals, REPLIES);
}

port.on('message', async (request: Request) => {
  const heartbeat = setInterval(() => Atomics.add(signals, HEARTBEAT, 1), 1000);
  try {
    reply({ id: request.id, output: await send(request) });
  } catch (error) {
    const { name, message, code, $metadata } = error as Sdk.S3ServiceException & { code?: string };
    reply({ id: request.id, failure: { name, message: message || code || name, status: $metadata?.httpStatusCode } });
  } finally {
    clearInterval(heartbeat);
  }
});

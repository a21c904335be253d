// Runs the asynchronous AWS SDK for a thread that waits for each answer. This file is an entry of the build.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { workerData } from 'node:worker_threads';
import type * as Sdk from '@aws-sdk/client-s3';
import type { S3Options } from '../storage/file-system.ts';
import { HEARTBEAT, REPLIES, type Reply, type Request, type ThreadData } from './protocol.ts';

const BODY_ATTEMPTS = 4;
const { port, signals } = workerData as ThreadData;
const clients = new Map<string, Sdk.S3Client>();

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

async function clientFor(sdk: typeof Sdk, options: S3Options): Promise<Sdk.S3Client> {
  const key = JSON.stringify(options);
  const known = clients.get(key);
  if (known) return known;
  const { env } = process;
  const endpoint = options.endpoint ?? (env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined);
  const client = new sdk.S3Client({
    endpoint,
    region: options.region ?? (await new sdk.S3Client().config.region().catch(() => 'us-east-1')),
    followRegionRedirects: true,
    // Servers other than Amazon's seldom have a host name for each bucket, or the newer checksums.
    forcePathStyle: endpoint !== undefined,
    requestChecksumCalculation: endpoint === undefined ? undefined : 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    maxAttempts: Number(env.AWS_MAX_ATTEMPTS) || 5,
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 60_000 },
  });
  clients.set(key, client);
  return client;
}

async function send({ command, input, options }: Request): Promise<object> {
  const sdk = loadSdk();
  const client = await clientFor(sdk, options);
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
    reply({ output: await send(request) });
  } catch (error) {
    const { name, message, code, $metadata } = error as Sdk.S3ServiceException & { code?: string };
    reply({ failure: { name, message: message || code || name, status: $metadata?.httpStatusCode } });
  } finally {
    clearInterval(heartbeat);
  }
});

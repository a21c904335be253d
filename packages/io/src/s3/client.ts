import { createHash } from 'node:crypto';
import type * as Sdk from '@aws-sdk/client-s3';
import type { S3Options } from '../storage/file-system.ts';

interface HttpRequest {
  hostname: string;
  headers: Record<string, string>;
  body: string;
}

const NO_CREDENTIALS = { accessKeyId: 'none', secretAccessKey: 'none' };
const AMAZON = /\.(amazonaws\.(com(\.cn)?|eu)|api\.aws)$/;

export async function makeClient(
  sdk: typeof Sdk,
  { endpoint, region: given, anonymous }: S3Options,
): Promise<Sdk.S3Client> {
  const region = given ?? (await new sdk.S3Client().config.region().catch(() => 'us-east-1'));
  const isOther = endpoint !== undefined || !AMAZON.test(await configuredHost(sdk, region));
  const client = new sdk.S3Client({
    endpoint,
    region,
    followRegionRedirects: true,
    // Servers other than Amazon's seldom have a host name for each bucket, or the newer checksums.
    forcePathStyle: isOther,
    requestChecksumCalculation: isOther ? 'WHEN_REQUIRED' : undefined,
    responseChecksumValidation: 'WHEN_REQUIRED',
    maxAttempts: Number(process.env.AWS_MAX_ATTEMPTS) || 5,
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 60_000 },
    ...(anonymous && { credentials: NO_CREDENTIALS, signer: { sign: async (request) => request } }),
  });
  if (isOther) suitOtherStores(client);
  return client;
}

/** Where variables and the profile send requests. The SDK tells that only by building one, which is never sent. */
async function configuredHost(sdk: typeof Sdk, region: string): Promise<string> {
  const probe = new sdk.S3Client({ region, credentials: NO_CREDENTIALS });
  let host = '';
  probe.middlewareStack.add(
    () =>
      async ({ request }) => {
        host = (request as HttpRequest).hostname;
        return { output: { $metadata: {} }, response: {} };
      },
    { step: 'build', priority: 'high' },
  );
  await probe.send(new sdk.ListBucketsCommand());
  return host;
}

function suitOtherStores({ middlewareStack }: Sdk.S3Client): void {
  // Older stores know only MD5 as the checksum that a delete must have.
  middlewareStack.add(
    (next, { commandName }) =>
      (args) => {
        const { headers, body } = args.request as HttpRequest;
        if (commandName !== 'DeleteObjectsCommand') return next(args);
        for (const name of Object.keys(headers)) if (/^x-amz-(sdk-)?checksum-/i.test(name)) delete headers[name];
        headers['content-md5'] = createHash('md5').update(body).digest('base64');
        return next(args);
      },
    { step: 'finalizeRequest', priority: 'high' },
  );
  // Google's store would unpack a gzip-encoded object, and ignore the range. It rewrites this header, which is
  // therefore added after signing.
  middlewareStack.add(
    (next, { commandName }) =>
      (args) => {
        if (commandName === 'GetObjectCommand' || commandName === 'HeadObjectCommand')
          (args.request as HttpRequest).headers['accept-encoding'] = 'gzip';
        return next(args);
      },
    { step: 'deserialize' },
  );
}

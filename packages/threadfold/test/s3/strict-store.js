// A store in memory with the documented rules of several vendors: R2's equal parts, older MinIO's MD5 on deletes,
// listings in no order, and on request Google's unpacking. It has a thread of its own, since a driver blocks to list.
import { createHash } from 'node:crypto';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort } from 'node:worker_threads';
import { gunzipSync } from 'node:zlib';

const uploads = new Map();
let [objects, rules, seen] = [new Map(), {}, {}];

const xml = (name, inner) => ({ body: `<${name}>${inner}</${name}>` });
const refusal = (status, code) => ({ status, ...xml('Error', `<Code>${code}</Code><Message>${code}</Message>`) });

function download(bytes, headers) {
  if (rules.unpacks === 'always' || (rules.unpacks && !headers['accept-encoding']?.includes('gzip')))
    return { body: gunzipSync(bytes) };
  if (rules.ignoresRange) return { body: bytes };
  const [start, end] = headers.range.match(/\d+/g).map(Number);
  const from = start + (rules.shiftsRange ?? 0);
  return {
    status: 206,
    body: bytes.subarray(from, end + 1),
    headers: { 'content-range': `bytes ${from}-${end}/${bytes.length}` },
  };
}

function answer({ method, url, headers }, body) {
  const { pathname, searchParams: query } = new URL(url, 'http://store');
  const key = decodeURIComponent(pathname).split('/').slice(2).join('/');
  const parts = uploads.get(query.get('uploadId'));
  if (query.has('list-type')) {
    const prefix = query.get('prefix');
    const keys = [...objects.keys()].filter((name) => name.startsWith(prefix));
    return xml(
      'ListBucketResult',
      keys
        .map(
          (name) => `<Contents><Key>${name}</Key><Size>${objects.get(name).length}</Size><ETag>"1"</ETag></Contents>`,
        )
        .join(''),
    );
  }
  if (query.has('delete')) {
    if (headers['content-md5'] !== createHash('md5').update(body).digest('base64'))
      return refusal(400, 'MissingContentMD5');
    if (rules.refusesDeletes) return refusal(403, 'AccessDenied');
    for (const [, name] of String(body).matchAll(/<Key>(.*?)<\/Key>/g)) objects.delete(name);
    return xml('DeleteResult', '');
  }
  if (query.has('uploads') && method === 'GET') return xml('ListMultipartUploadsResult', '');
  if (query.has('uploads'))
    return xml(
      'InitiateMultipartUploadResult',
      `<UploadId>${uploads.set(String(uploads.size), []).size - 1}</UploadId>`,
    );
  if (parts && method === 'PUT') return { headers: { etag: `"${parts.push(body)}"` } };
  if (parts) {
    if (rules.refusesUploads) return refusal(400, 'QuotaExceeded');
    if (new Set(parts.slice(0, -1).map(({ length }) => length)).size > 1) return refusal(400, 'InvalidPart');
    objects.set(key, Buffer.concat(parts));
    return xml('CompleteMultipartUploadResult', '');
  }
  if (method === 'PUT') objects.set(key, body);
  if (!objects.has(key)) return refusal(404, 'NoSuchKey');
  if (method === 'HEAD') return { headers: { 'content-length': objects.get(key).length, etag: '"1"' } };
  return method === 'GET' ? download(objects.get(key), headers) : {};
}

const server = createServer(async (request, response) => {
  if (request.url === '/_control') {
    const order = JSON.parse(Buffer.concat(await request.toArray()));
    const report = JSON.stringify({ ...seen, keys: [...objects.keys()] });
    if (order.objects) objects = new Map(order.objects.map(([key, bytes]) => [key, Buffer.from(bytes, 'base64')]));
    [rules, seen] = [order.rules, { inFlight: 0, mostInFlight: 0, signed: 0 }];
    return response.end(report);
  }
  seen.mostInFlight = Math.max(seen.mostInFlight, ++seen.inFlight);
  if (request.headers.authorization) seen.signed++;
  const sent = Buffer.concat(await request.toArray());
  await sleep(rules.delay ?? 0);
  const { status = 200, headers, body } = answer(request, sent);
  seen.inFlight--;
  response.writeHead(status, headers).end(body);
});
server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));

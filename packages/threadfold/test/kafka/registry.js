// A schema registry on loopback, after the documented REST API of Confluent's.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import avro from 'avsc';
import { afterAll } from 'vitest';

export const LOGIN = { username: 'tester', password: 'dummy-p4ss/word' };
export const guidOf = (id) => `00000000-0000-4000-8000-${String(id).padStart(12, '0')}`;

export async function testRegistry() {
  const [schemas, subjects] = [[], new Map()];
  const register = (subject, entry) => {
    const id = schemas.findIndex(({ schema }) => schema === entry.schema) + 1 || schemas.push(entry);
    subjects.set(subject, [...new Set([...(subjects.get(subject) ?? []), id])]);
    return id;
  };
  const refusal = (code, message) => [code > 999 ? Math.floor(code / 100) : code, { error_code: code, message }];
  const versionOf = (subject, id) => [
    200,
    { subject, id, version: subjects.get(subject).indexOf(id) + 1, ...schemas[id - 1] },
  ];

  function answer(method, [kind, name, detail, version], body) {
    if (kind === 'schemas') {
      const found = schemas.find((_, n) => detail === (name === 'ids' ? String(n + 1) : guidOf(n + 1)));
      return found ? [200, found] : refusal(40403, 'Schema not found');
    }
    if (kind !== 'subjects') return refusal(404, 'HTTP 404 Not Found');
    const ids = subjects.get(name);
    if (method === 'POST' && detail === 'versions') {
      if (ids && !canRead(body.schema, schemas[ids.at(-1) - 1].schema))
        return refusal(409, 'Schema being registered is incompatible with an earlier schema');
      return [200, { id: register(name, body) }];
    }
    if (!ids) return refusal(40401, 'Subject not found');
    const id = body
      ? ids.find((each) => schemas[each - 1].schema === body.schema)
      : ids.at(version === 'latest' ? -1 : version - 1);
    return id ? versionOf(name, id) : refusal(body ? 40403 : 40402, 'Not found');
  }

  const registry = {
    failures: 0,
    register: (subject, schema, more) => register(subject, { schema: JSON.stringify(schema), ...more }),
  };
  const server = createServer(async (request, response) => {
    const body = request.method === 'POST' ? await json(request) : undefined;
    const isKnown = request.headers.authorization === `Basic ${btoa(`${LOGIN.username}:${LOGIN.password}`)}`;
    const path = request.url.slice(1).split('/').map(decodeURIComponent);
    const [status, content] =
      registry.failures-- > 0
        ? refusal(50001, 'Error in the backend data store')
        : isKnown
          ? answer(request.method, path, body)
          : refusal(401, 'Unauthorized');
    response
      .writeHead(status, { 'content-type': 'application/vnd.schemaregistry.v1+json' })
      .end(JSON.stringify(content));
  }).listen(0, '127.0.0.1');
  afterAll(() => server.close());
  await once(server, 'listening');
  return Object.assign(registry, { url: `http://127.0.0.1:${server.address().port}` });
}

/** The default level of compatibility, BACKWARD. */
function canRead(reader, writer) {
  try {
    return Boolean(avro.Type.forSchema(JSON.parse(reader)).createResolver(avro.Type.forSchema(JSON.parse(writer))));
  } catch {
    return false;
  }
}

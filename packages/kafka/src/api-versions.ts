// API version negotiation. Each connection is asked once which versions its broker supports, because the brokers of a cluster
// differ during a rolling upgrade. A request then uses the newest version that both sides know.
import type * as Client from '@platformatic/kafka';
import { ThreadfoldError } from '@threadfold/codec';
import type { Kafka } from './client.ts';

/** The client gives all versions of a request the same arguments, so the newest stands for them. */
export interface Apis {
  metadata: typeof Client.metadataV12;
  findCoordinator: typeof Client.findCoordinatorV4;
  listOffsets: typeof Client.listOffsetsV7;
  offsetForLeaderEpoch: typeof Client.offsetForLeaderEpochV4;
  offsetFetch: typeof Client.offsetFetchV8;
  offsetCommit: typeof Client.offsetCommitV8;
  fetch: typeof Client.fetchV12;
  produce: typeof Client.produceV9;
  initProducerId: typeof Client.initProducerIdV4;
  addPartitionsToTxn: typeof Client.addPartitionsToTxnV3;
  endTxn: typeof Client.endTxnV3;
}

const VERSIONS: Record<keyof Apis, [oldest: number, newest: number]> = {
  metadata: [7, 12],
  findCoordinator: [1, 4],
  listOffsets: [4, 7],
  offsetForLeaderEpoch: [2, 4],
  offsetFetch: [5, 8],
  offsetCommit: [6, 8],
  fetch: [11, 12],
  produce: [7, 9],
  initProducerId: [1, 4],
  addPartitionsToTxn: [1, 3],
  endTxn: [1, 3],
};
/** The first release that has the oldest version of every request above. */
const OLDEST_KAFKA = '2.3';

const offers = new WeakMap<Client.Connection, Promise<Client.apiVersionsV1.ApiVersionsResponse>>();

/** The client's module for the version of a request that this connection is to use. */
export async function negotiate<Name extends keyof Apis>(
  kafka: Kafka,
  connection: Client.Connection,
  name: Name,
): Promise<Apis[Name]> {
  const offer = offers.get(connection) ?? kafka.apiVersionsV1.api.async(connection, '', '');
  offers.set(connection, offer);
  offer.catch(() => offers.delete(connection));
  const moduleOf = (version: number): Apis[Name] => Reflect.get(kafka, `${name}V${version}`);
  const [oldest, newest] = VERSIONS[name];
  const offered = (await offer).apiKeys.find(({ apiKey }) => apiKey === moduleOf(newest).api.key);
  const version = Math.min(newest, offered?.maxVersion ?? -1);
  if (offered && version >= Math.max(oldest, offered.minVersion)) return moduleOf(version);
  const has = offered ? `versions ${offered.minVersion} to ${offered.maxVersion}` : 'no version';
  const fix = version < oldest ? `Use Kafka ${OLDEST_KAFKA} or later.` : 'Upgrade threadfold.';
  throw new ThreadfoldError(
    'KAFKA_REFUSED',
    `The broker at ${connection.host}:${connection.port} supports ${has} of the ${name} request, and threadfold needs one from ${oldest} to ${newest}. ${fix}`,
  );
}

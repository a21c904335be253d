import { kafkaReader } from '@threadfold/kafka';
import { serveStream } from '@threadfold/stream';

export default (port: object) => serveStream(port, { kafka: kafkaReader });

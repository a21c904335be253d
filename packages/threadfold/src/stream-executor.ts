// What a Node process on a Spark executor loads for the tasks of a stream.
import { kafkaReader, kafkaWriter } from '@threadfold/kafka';
import { microBatchRunner } from '@threadfold/stream';

export default microBatchRunner({ kafka: kafkaReader }, { kafka: kafkaWriter });

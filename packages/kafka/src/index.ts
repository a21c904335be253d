export { kafkaReader } from './reader.ts';
export { kafkaSink } from './sink.ts';
export { kafkaSource } from './source.ts';
export type { KafkaMessage, KafkaSinkOptions, KafkaSourceOptions, SchemaRegistryOptions } from './types.ts';
export { kafkaWriter } from './writer.ts';

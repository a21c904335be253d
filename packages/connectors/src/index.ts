export { arrowBytesSink } from './arrow/sink.ts';
export { deltaSink } from './delta/sink.ts';
export { deltaSource } from './delta/source.ts';
export { stageRejects } from './files/rejects.ts';
export { checkpointSink, fileSink } from './files/sink.ts';
export { checkpointSource, fileSource, type Paths } from './files/source.ts';
export { postgresSink } from './postgres/sink.ts';
export { postgresSource } from './postgres/source.ts';
export { connectors } from './registry.ts';

import type { Connector } from '@threadfold/engine';
import { type EncodedPartition, encodePartition, type SinkSettings } from '@threadfold/io';

/** The task side of `toArrow`. A task's part is its encoded records, which travel to the driver with its result. */
export const arrow: Connector<object, unknown, SinkSettings, EncodedPartition> = { write: encodePartition };

import type { DataSink, SinkFactory } from '@threadfold/engine';
import { type EncodedPartition, joinPartitions, toArrowSettingsOf } from '@threadfold/io';

/** Hands the records to `onBytes` as one Arrow IPC stream. `options` may hold the action's `signal` and `priority`. */
export function arrowBytesSink(options: object | undefined, onBytes: (bytes: Uint8Array) => void): SinkFactory {
  return async (context): Promise<DataSink<EncodedPartition>> => {
    const { signal: _, priority: __, ...formatOptions } = (options ?? {}) as Record<string, unknown>;
    const settings = toArrowSettingsOf(formatOptions);
    return {
      connector: 'arrow',
      target: async () => ({ ...settings, sourceColumns: await context.sourceColumns() }),
      commit: async (parts) => onBytes(await joinPartitions(parts, settings)),
      close() {},
    };
  };
}

// AssemblyScript, compiled to WebAssembly by the build. JavaScript owns the memory and hands out all of it.

export { addToChecksum, endChecksum, startChecksum } from './checksum';
export { parseCsv, runGrammar } from './csv';
export { nextJsonLine, parseJsonLines, parseJsonLists, parseJsonObjects, parseJsonTexts } from './json';
export { clearJson, narrowJson, surveyJson } from './json-columns';
export { findLines } from './lines';
export {
  joinStreams,
  packStrings,
  readMarks,
  readRuns,
  readRunsAt,
  selectPresent,
  spread,
  unpackDeltas,
  unpackedCount,
} from './parquet';
export { convert, hasRounded } from './parquet-values';
export { combineMasks, gather, listPositions, maskNulls, maskWithin, positionsWithin } from './selection';
export { packSnappy, unpackSnappy } from './snappy';
export { addCodes, emptyStringCount, findCodes } from './string-codes';
export { startZstdFrame, unpackZstd, unpackZstdBlock } from './zstd';

export function firstFreeByte(): usize {
  return __heap_base;
}

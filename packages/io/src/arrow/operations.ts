// What `loadArrow` gives. The build makes this a module of its own, which is loaded only by jobs that use Arrow.
export { bytesInput, readIpc, readSplit, rowCountOf, summaryOf } from './read.ts';
export { arrowWriter, joinIpc, stagedIpc } from './write.ts';

export { compileLoop } from './loops/compiled-loop.ts';
export { rulingOut } from './loops/ruling-out.ts';
export { selectionOf } from './loops/selection.ts';

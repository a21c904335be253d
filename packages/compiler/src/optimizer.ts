export { compileLoop } from './loops/compiled-loop.ts';
export { PickLoop } from './loops/compiled-pick.ts';
export { rulingOut } from './loops/ruling-out.ts';
export { selectionOf } from './loops/selection.ts';

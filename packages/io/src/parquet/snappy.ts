import { Workspace } from '../kernels/workspace.ts';

/** Some four times as fast as hyparquet-writer's own, which took a sixth of a save's time. */
export function packSnappy(page: Uint8Array): Uint8Array {
  const workspace = Workspace.take();
  try {
    const [source, table] = [workspace.bytes(page.length), workspace.bytes(1 << 16).fill(0)];
    const target = workspace.claim(32 + Math.ceil((7 * page.length) / 6));
    source.set(page);
    const size = workspace.kernels.packSnappy(source.byteOffset, page.length, target, table.byteOffset);
    return new Uint8Array(workspace.bytesAt(target, size));
  } finally {
    workspace.release();
  }
}

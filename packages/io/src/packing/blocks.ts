// Decompresses a block whose original size is known, with the WebAssembly kernels.
import { Workspace } from '../kernels/workspace.ts';

export const ZSTD_BLOCK = 1 << 17;
/** No codec here compresses better than about this, so a block that claims to is damaged. */
export const BEST_RATIO = 1 << 15;

/** Fills `target`, and throws unless the block has exactly that many bytes. */
export function unpackBlock(codec: 'Snappy' | 'Zstandard', packed: Uint8Array, target: Uint8Array): void {
  const workspace = Workspace.take();
  try {
    const [source, output] = [workspace.bytes(packed.length), workspace.bytes(target.length)];
    source.set(packed);
    const extents = [source.byteOffset, source.length, output.byteOffset, output.length] as const;
    const { kernels } = workspace;
    const isValid =
      codec === 'Snappy'
        ? kernels.unpackSnappy(...extents)
        : kernels.unpackZstd(...extents, workspace.claim(ZSTD_BLOCK));
    if (!isValid) throw new Error(`a block is not valid ${codec}`);
    target.set(output);
  } finally {
    workspace.release();
  }
}

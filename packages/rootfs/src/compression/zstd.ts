import { ZSTDDecoder } from 'zstddec/stream';
import { type ByteSource, piecesOf } from '../byte-source.js';

/** Few enough bytes that decoding the rest of them for nobody takes no time. */
const PIECE = 2 ** 10;

export async function* decompressZstd(source: ByteSource): AsyncGenerator<Uint8Array> {
  const decoder = new ZSTDDecoder();
  await decoder.init();
  let [idleSteps, isWanted] = [0, true];
  function* input(): Generator<Uint8Array> {
    for (const piece of piecesOf(source, PIECE)) {
      if (!isWanted) return;
      idleSteps = 0;
      yield piece;
    }
  }
  const steps = decoder.decodeStreaming(input());
  const next = (): Uint8Array | undefined => {
    const { value } = steps.next();
    // On bad data the library tries the same step for ever. A good step takes at least a byte, or gives some.
    if (value?.length === 0 && ++idleSteps > PIECE) throw new Error('the decoder is stuck');
    return value;
  };
  try {
    for (let chunk = next(); chunk; chunk = next()) if (chunk.length > 0) yield chunk;
  } finally {
    isWanted = false;
    try {
      // The library frees its window only at the end of its input.
      while (next());
    } catch {
      // It also complains that the input is cut short.
    }
  }
}

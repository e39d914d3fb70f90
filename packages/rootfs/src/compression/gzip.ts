// A browser's own decompressor refuses a file of several members, as bgzip and eStargz write.
import { Inflate } from 'pako';
import { type ByteSource, piecesOf } from '../byte-source.js';

/** It grows a thousandfold at most. */
const PIECE = 2 ** 14;

export function* decompressGzip(source: ByteSource): Generator<Uint8Array> {
  const output: Uint8Array[] = [];
  const start = (): Inflate => Object.assign(new Inflate(), { onData: (chunk: Uint8Array) => output.push(chunk) });
  let member = start();
  for (const piece of piecesOf(source, PIECE)) {
    // Zeros after a member are a tape's padding.
    if (member.ended && piece[0] === 0) return;
    if (member.ended) member = start();
    if (!member.push(piece)) throw new Error(member.msg);
    yield* output.splice(0);
  }
  if (!member.ended) throw new Error('the last member has no end');
}

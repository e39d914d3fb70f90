import { createSHA256, createSHA512, type IHasher } from 'hash-wasm';
import type { Chunks } from './compression/index.js';

const HASHERS: Readonly<Record<string, () => Promise<IHasher>>> = { sha256: createSHA256, sha512: createSHA512 };

/** @param digest As in `sha256:0123…`. @throws Error unless the bytes have that digest. */
export async function checkDigest(name: string, chunks: Chunks, digest: string): Promise<void> {
  const [algorithm, expected] = digest.split(':');
  if (!Object.hasOwn(HASHERS, algorithm))
    throw new Error(`its ${name} has a ${algorithm} digest, which is not supported`);
  const hasher = await HASHERS[algorithm]();
  for await (const chunk of chunks) hasher.update(chunk);
  if (hasher.digest() !== expected)
    throw new Error(`the image is damaged: its ${name} does not have the digest ${digest}`);
}

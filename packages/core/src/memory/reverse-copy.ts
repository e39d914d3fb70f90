import { ByteWriter, encodeModule, VALUE_TYPE_CODES } from '../wasm/index.js';

/** Copies `length` bytes, a positive multiple of 16, that end at `sourceEnd` to `target`, last byte first. */
export type ReverseCopy = (target: number, sourceEnd: number, length: number) => void;

const [TARGET, SOURCE_END, LENGTH, LANES] = [0, 1, 2, 3];
const [BLOCK, LOOP, NO_RESULT, END, BRANCH, BRANCH_IF] = [0x02, 0x03, 0x40, 0x0b, 0x0c, 0x0d];
const [GET, SET, CONSTANT, BELOW, ADD, SUBTRACT] = [0x20, 0x21, 0x41, 0x49, 0x6a, 0x6b];
const LOAD_VECTOR = [0xfd, 0x00, 0];
const STORE_VECTOR = [0xfd, 0x0b, 0];
const SWIZZLE = [0xfd, 0x0e];
const REVERSED_LANES = [0xfd, 0x0c, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0];
const VECTOR_SIZE = 16;

let compiled: WebAssembly.Module | undefined;

export function instantiateReverseCopy(memory: WebAssembly.Memory): ReverseCopy {
  compiled ??= compile();
  return new WebAssembly.Instance(compiled, { env: { memory } }).exports.reverseCopy as ReverseCopy;
}

/** Copies `vectors` vectors at a time, for as long as that many are left. */
function copyLoop(vectors: number): number[] {
  const size = vectors * VECTOR_SIZE;
  // In two bytes of LEB128, because 64 in one would be negative.
  const stride = [CONSTANT, size | 0x80, 0];
  const move = (local: number, operation: number): number[] => [GET, local, ...stride, operation, SET, local];
  const copies = Array.from({ length: vectors }, (_, index) => [
    ...[GET, TARGET, GET, SOURCE_END, ...LOAD_VECTOR, size - (index + 1) * VECTOR_SIZE],
    ...[GET, LANES, ...SWIZZLE, ...STORE_VECTOR, index * VECTOR_SIZE],
  ]);
  return [
    ...[BLOCK, NO_RESULT, LOOP, NO_RESULT, GET, LENGTH, ...stride, BELOW, BRANCH_IF, 1],
    ...[...move(SOURCE_END, SUBTRACT), ...copies.flat(), ...move(TARGET, ADD), ...move(LENGTH, SUBTRACT)],
    ...[BRANCH, 0, END, END],
  ];
}

/** A swizzle keeps its lanes in a register, where V8 would build those of a shuffle anew for each vector. */
function compile(): WebAssembly.Module {
  const body = new ByteWriter()
    .bytes([1, 1, VALUE_TYPE_CODES.v128, ...REVERSED_LANES, SET, LANES, ...copyLoop(4), ...copyLoop(1), END])
    .finish();
  const functions = [{ name: 'reverseCopy', signature: { params: ['i32', 'i32', 'i32'] as const }, body }];
  return new WebAssembly.Module(encodeModule({ functions }));
}

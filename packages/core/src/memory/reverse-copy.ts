import { ByteWriter, encodeModule, VALUE_TYPE_CODES } from '../wasm/index.js';

/** Copies `length` bytes, a positive multiple of 16, that end at `sourceEnd` to `target`, last byte first. */
export type ReverseCopy = (target: number, sourceEnd: number, length: number) => void;

const [TARGET, SOURCE_END, LENGTH, VECTOR] = [0, 1, 2, 3];
const [LOOP, NO_RESULT, END, BRANCH_IF] = [0x03, 0x40, 0x0b, 0x0d];
const [GET, SET, TEE, CONSTANT, ADD, SUBTRACT] = [0x20, 0x21, 0x22, 0x41, 0x6a, 0x6b];
const LOAD_VECTOR = [0xfd, 0x00, 0, 0];
const STORE_VECTOR = [0xfd, 0x0b, 0, 0];
const REVERSE_LANES = [0xfd, 0x0d, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0];

let compiled: WebAssembly.Module | undefined;

export function instantiateReverseCopy(memory: WebAssembly.Memory): ReverseCopy {
  compiled ??= compile();
  return new WebAssembly.Instance(compiled, { env: { memory } }).exports.reverseCopy as ReverseCopy;
}

function compile(): WebAssembly.Module {
  const body = new ByteWriter()
    .bytes([1, 1, VALUE_TYPE_CODES.v128, LOOP, NO_RESULT])
    .bytes([GET, TARGET, GET, SOURCE_END, CONSTANT, 16, SUBTRACT, TEE, SOURCE_END, ...LOAD_VECTOR])
    .bytes([TEE, VECTOR, GET, VECTOR, ...REVERSE_LANES, ...STORE_VECTOR])
    .bytes([GET, TARGET, CONSTANT, 16, ADD, SET, TARGET])
    .bytes([GET, LENGTH, CONSTANT, 16, SUBTRACT, TEE, LENGTH, BRANCH_IF, 0, END, END])
    .finish();
  const functions = [{ name: 'reverseCopy', signature: { params: ['i32', 'i32', 'i32'] as const }, body }];
  return new WebAssembly.Module(encodeModule({ functions }));
}

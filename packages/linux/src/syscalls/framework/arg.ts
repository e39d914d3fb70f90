import { type ByteString, PATH_MAX, readString, readStringPrefix } from '../../abi/byte-string.js';
import type { Struct } from '../../abi/struct.js';
import type { ArgKind, CallContext, ResultKind } from './define-syscall.js';
import {
  type Constants,
  formatBuffer,
  formatChoice,
  formatFlags,
  formatPointer,
  formatValue,
  hex,
  quote,
} from './format.js';

type Decode<Value> = (call: CallContext, index: number) => Value;

/** A kind whose trace is made from its decoded value. */
export function argKind<Value>(decode: Decode<Value>, show: (value: Value) => string = String): ArgKind<Value> {
  return { decode, format: (call: CallContext, index: number): string => show(decode(call, index)) };
}

const asInt: Decode<number> = ({ raw }, index) => raw.low(index) | 0;
const asUint: Decode<number> = ({ raw }, index) => raw.low(index);
const asUnsigned: Decode<number> = ({ raw }, index) => raw.unsigned(index);
const pointer = argKind(asUnsigned, formatPointer);

/** A pointer that the handler follows itself, when Linux would; the trace shows what is behind it. */
function pointerShownAs(
  when: 'format' | 'formatOutput',
  show: (call: CallContext, address: number, result: number) => string,
): ArgKind<number> {
  const format = (call: CallContext, index: number, result = 0): string => {
    const address = asUnsigned(call, index);
    return address === 0 ? 'NULL' : show(call, address, result);
  };
  return { ...pointer, [when]: format };
}

function showStruct<Value>(layout: Struct<Value, never>): (call: CallContext, address: number) => string {
  return ({ task }, address) => formatValue(layout.read(task.memory, address));
}

/** The kinds of arguments. Make others with {@link argKind}. */
export const arg = {
  /** `int` */
  int: argKind(asInt),
  /** `unsigned int` */
  uint: argKind(asUint),
  /** `long`, `off_t`. Rounded beyond 2^53. */
  long: argKind(({ raw }, index) => raw.signed(index)),
  /** `size_t`, `unsigned long`. Rounded above 2^53. */
  size: argKind(asUnsigned),
  /** All 64 bits, unsigned. */
  exact: argKind(({ raw }, index) => raw.exact(index), hex),
  /** An address; 0 is NULL. */
  pointer,
  /** `mode_t` */
  mode: argKind(asUint, (mode) => `0${mode.toString(8)}`),
  /** An `unsigned int` of flag bits. */
  flags: (constants: Constants): ArgKind<number> => argKind(asUint, (value) => formatFlags(value, constants)),
  /** An `int` that is one of `constants`. The handler rejects others. */
  choice: (constants: Constants): ArgKind<number> => argKind(asInt, (value) => formatChoice(value, constants)),
  /** A string shorter than PATH_MAX. Fails with EFAULT or ENAMETOOLONG. */
  path: argKind<ByteString>((call, index) => readString(call.task.memory, asUnsigned(call, index)), quote),
  /** The address of a string. */
  stringPointer: pointerShownAs('format', ({ task }, address) =>
    quote(readStringPrefix(task.memory, address, PATH_MAX)),
  ),
  /** The address of bytes that the call takes. Their number is the argument called `length`. */
  inBuffer: (length: string): ArgKind<number> =>
    pointerShownAs('format', ({ task, raw, names }, address) =>
      formatBuffer(task.memory, address, raw.unsigned(names.indexOf(length))),
    ),
  /** The address of bytes that the call fills. Their number is its result. */
  outBuffer: pointerShownAs('formatOutput', ({ task }, address, count) => formatBuffer(task.memory, address, count)),
  /** A structure, read at once. Fails with EFAULT. */
  struct: <Value>(layout: Struct<Value, never>): ArgKind<Value> =>
    argKind((call, index) => layout.read(call.task.memory, asUnsigned(call, index)), formatValue),
  /** Like `struct`, but NULL gives `undefined`. */
  optionalStruct: <Value>(layout: Struct<Value, never>): ArgKind<Value | undefined> =>
    argKind(
      (call, index) => (asUnsigned(call, index) ? layout.read(call.task.memory, asUnsigned(call, index)) : undefined),
      (value) => (value === undefined ? 'NULL' : formatValue(value)),
    ),
  /** The address of a structure that the handler reads itself. */
  inPointer: <Value>(layout: Struct<Value, never>): ArgKind<number> => pointerShownAs('format', showStruct(layout)),
  /** The address of a structure that the call fills. */
  outPointer: <Value>(layout: Struct<Value, never>): ArgKind<number> =>
    pointerShownAs('formatOutput', showStruct(layout)),
} as const;

/** The kinds of results, other than the default of a plain number. */
export const result = {
  address: { format: hex },
  mode: { format: (mode: number | bigint): string => `0${mode.toString(8)}` },
} as const satisfies Record<string, ResultKind>;

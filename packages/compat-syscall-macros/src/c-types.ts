import type { Field, HostArgument } from '@emu390/linux';

/** How a TypeScript value becomes the argument of a system call. */
export interface ArgumentType<Input> {
  toArgument(value: Input): HostArgument;
}

/** How the result of a system call becomes a TypeScript value. */
export interface ResultType<Value> {
  /** `register` has all 64 bits, signed. It is -1 after an error. */
  fromResult(register: bigint): Value;
}

/** A C object that calls can read and change through a pointer. Make one with {@link variable}. */
export interface Variable<Value, Input = Value> {
  /** As a guest would have it in memory. */
  readonly bytes: Uint8Array;
  get value(): Value;
  set value(value: Input);
}

/** A variable of a `struct` or `field` type. It starts as zeros. */
export function variable<Value, Input>(type: Field<Value, Input>, initial?: NoInfer<Input>): Variable<Value, Input> {
  const bytes = new Uint8Array(type.size);
  const view = new DataView(bytes.buffer);
  if (initial !== undefined) type.set(view, 0, initial);
  return {
    bytes,
    get value(): Value {
      return type.get(view, 0);
    },
    set value(value: Input) {
      bytes.fill(0);
      type.set(view, 0, value);
    },
  };
}

function refuse(value: unknown, expected: string): never {
  throw new TypeError(
    `must be ${expected}, not ${typeof value === 'number' ? value : `a value of type ${typeof value}`}`,
  );
}

function toInteger(value: unknown): bigint {
  return typeof value === 'bigint' || Number.isInteger(value) ? BigInt(value as number) : refuse(value, 'an integer');
}

type IntegerType<Value> = ArgumentType<number | bigint> & ResultType<Value>;

/** Both ways it converts as a C cast does. */
function integer<Value>(
  bits: number,
  sign: 'asIntN' | 'asUintN',
  convert: (value: bigint) => Value,
): IntegerType<Value> {
  return {
    toArgument: (value: number | bigint): bigint => BigInt[sign](bits, toInteger(value)),
    fromResult: (register: bigint): Value => convert(BigInt[sign](bits, register)),
  };
}

/** NULL, or an address in the calling process. */
type Address = null | number | bigint;

function pointerType<Target>(
  expected: string,
  toTarget: (value: Target) => HostArgument | undefined,
): ArgumentType<Target | Address> {
  return {
    toArgument(value: Target | Address): HostArgument {
      if (value === null) return 0;
      if (typeof value === 'number' || typeof value === 'bigint') return toInteger(value);
      return toTarget(value) ?? refuse(value, `${expected}, an address or null`);
    },
  };
}

/** The C types of arguments and results. */
export const c = {
  int: integer(32, 'asIntN', Number),
  /** After an error it is 4294967295, as in C. */
  unsignedInt: integer(32, 'asUintN', Number),
  /** Also for `ssize_t`, `size_t`, `off_t` and addresses. A result is rounded beyond 2^53. */
  long: integer(64, 'asIntN', Number),
  /** A `long` whose result is an exact bigint. */
  exactLong: integer(64, 'asIntN', BigInt),
  /** `const char *`: UTF-8 with a NUL. */
  string: pointerType<string>('a string', (text) => (typeof text === 'string' ? text : undefined)),
  /** `void *`: afterwards the bytes hold what the call left in them. */
  buffer: pointerType<ArrayBufferView>('a typed array', (view) => (ArrayBuffer.isView(view) ? view : undefined)),
  /** A pointer to a {@link variable} of this type. */
  pointer: <Value, Input>(type: Field<Value, Input>): ArgumentType<Variable<Value, Input> | Address> =>
    pointerType<Variable<Value, Input>>(`a variable of ${type.size} bytes`, (target) =>
      target?.bytes?.length === type.size ? target.bytes : undefined,
    ),
} as const;

import type { HostArgument, SyscallName } from '@emu390/linux';
import type { ArgumentType, ResultType } from './c-types.js';
import type { SyscallCaller } from './caller.js';

/** Makes one system call. It returns the result, or -1 with the caller's `errno` set. */
export interface SyscallFunction<Args extends unknown[], Result> {
  /** @throws Error if the call would block. */
  (...args: Args): Result;
  /** The same call, for when it may block. */
  async(...args: Args): Promise<Result>;
}

type ArgumentTypes<Args extends unknown[]> = { [Index in keyof Args]: ArgumentType<Args[Index]> };

/** Like the C macro, with the caller first and with no names for the arguments. `name` may be a plugin's own call. */
type Macro<Shape extends unknown[]> = <Result, Args extends Shape>(
  caller: SyscallCaller,
  type: ResultType<Result>,
  name: SyscallName | (string & {}),
  ...argumentTypes: ArgumentTypes<Args>
) => SyscallFunction<Args, Result>;

/** Results from -4095 to -1 are errors. */
const LARGEST_ERRNO = 4095n;

function checkCount(what: string, expected: number, given: readonly unknown[]): void {
  if (given.length !== expected) throw new TypeError(`${what}: expected ${expected}, but got ${given.length}`);
}

function macro<Shape extends unknown[]>(count: Shape['length']): Macro<Shape> {
  return (caller, type, name, ...argumentTypes) => {
    checkCount(`argument types of _syscall${count}(${name})`, count, argumentTypes);
    const toArguments = (values: readonly unknown[]): HostArgument[] => {
      checkCount(`arguments of ${name}`, count, values);
      return values.map((value, index) => {
        try {
          return argumentTypes[index].toArgument(value);
        } catch (cause) {
          throw new TypeError(`argument ${index + 1} of ${name} ${(cause as Error).message}`, { cause });
        }
      });
    };
    const toResult = (raw: number | bigint): ReturnType<typeof type.fromResult> => {
      const register = BigInt.asIntN(64, BigInt(raw));
      const failed = register < 0n && register >= -LARGEST_ERRNO;
      if (failed) caller.errno = Number(-register);
      return type.fromResult(failed ? -1n : register);
    };
    return Object.assign((...values: unknown[]) => toResult(caller.process.callSync(name, ...toArguments(values))), {
      async: async (...values: unknown[]) => toResult(await caller.process.call(name, ...toArguments(values))),
    });
  };
}

export const _syscall0: Macro<[]> = macro(0);
export const _syscall1: Macro<[unknown]> = macro(1);
export const _syscall2: Macro<[unknown, unknown]> = macro(2);
export const _syscall3: Macro<[unknown, unknown, unknown]> = macro(3);
export const _syscall4: Macro<[unknown, unknown, unknown, unknown]> = macro(4);
export const _syscall5: Macro<[unknown, unknown, unknown, unknown, unknown]> = macro(5);
export const _syscall6: Macro<[unknown, unknown, unknown, unknown, unknown, unknown]> = macro(6);

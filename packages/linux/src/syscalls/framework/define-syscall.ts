import { isMemoryFault, isSystemError, SYSCALL_TABLE, type Syscall, type SyscallTable, type Token } from '@emu390/core';
import type { Blocking } from '../../process/blocking.js';
import type { Task } from '../../process/task.js';
import { SYSCALL_NUMBERS, type SyscallName } from '../../s390x/syscall-numbers.js';
import { hex } from './format.js';
import type { RawArguments } from './raw-arguments.js';

/** One call being decoded or traced. */
export interface CallContext {
  readonly task: Task;
  readonly raw: RawArguments;
  /** The names of the call's arguments, so that one can refer to another. */
  readonly names: readonly string[];
}

/** How one argument becomes a handler's value, and how a trace shows it. */
export interface ArgKind<Value> {
  /** Fails as a handler does. Arguments are decoded from left to right. */
  decode(call: CallContext, index: number): Value;
  /** How it looks as the call starts. If this faults or fails, the trace shows the number. */
  format(call: CallContext, index: number): string;
  /** How it looks once the call has succeeded, for an argument that the call fills. */
  formatOutput?(call: CallContext, index: number, result: number): string;
}

export interface ResultKind {
  format(value: number | bigint): string;
}

/** What goes into r2. Nothing means 0. */
// biome-ignore lint/suspicious/noConfusingVoidType: a handler with no result is a function that returns void.
export type SyscallResult = number | bigint | void;
export type SyscallOutcome = SyscallResult | Blocking<SyscallResult>;

type ArgKinds = Record<string, ArgKind<unknown>>;
export type ArgValues<Args extends ArgKinds> = { readonly [Name in keyof Args]: ReturnType<Args[Name]['decode']> };

/** A call that Linux has takes its number from its name. */
type Identity = { readonly name: SyscallName; readonly number?: never } | Syscall;

export type SyscallDefinition<Args extends ArgKinds> = Identity & {
  /** In the order of the registers. */
  readonly args: Args;
  /** A plain number by default. */
  readonly returns?: ResultKind;
  /** Says how the call falls short of Linux's. Leave it out for full support. */
  readonly partial?: string;
  /** Fails by `fail(Errno.X)` or a memory fault. To block, be a generator or return one. */
  run(args: ArgValues<Args>, task: Task): SyscallOutcome;
};

export interface LinuxSyscall extends Syscall {
  readonly partial?: string;
  invoke(task: Task, raw: RawArguments): SyscallOutcome;
  /** Formats the arguments now, and returns what finishes the text once the result is known. */
  trace(task: Task, raw: RawArguments): (result?: number | bigint) => string;
  formatResult(value: number | bigint): string;
}

/** The machine's system calls. A plugin adds its own here. */
export const LINUX_SYSCALLS = SYSCALL_TABLE as Token<SyscallTable<LinuxSyscall>>;

/** Declares a system call once. Decoding, the handler's types, tracing and the support table all follow from it. */
export function defineSyscall<Args extends ArgKinds>(definition: SyscallDefinition<Args>): LinuxSyscall {
  const { name, args, returns, partial, run } = definition;
  const names = Object.keys(args);
  const kinds = Object.values(args);
  const number = definition.number ?? SYSCALL_NUMBERS[name as SyscallName];
  if (number === undefined) throw new TypeError(`s390x Linux has no system call "${name}": give it a number`);
  return {
    name,
    number,
    partial,
    invoke(task: Task, raw: RawArguments): SyscallOutcome {
      const call = { task, raw, names };
      const values: Record<string, unknown> = {};
      for (let index = 0; index < kinds.length; index++) values[names[index]] = kinds[index].decode(call, index);
      return run(values as ArgValues<Args>, task);
    },
    trace: (task: Task, raw: RawArguments) => traceArguments({ task, raw, names }, kinds),
    formatResult: (value: number | bigint): string => (returns ? returns.format(value) : String(value)),
  };
}

function traceArguments(call: CallContext, kinds: readonly ArgKind<unknown>[]): (result?: number | bigint) => string {
  const orNumber = (index: number, format: () => string | undefined): string | undefined => {
    try {
      return format();
    } catch (error) {
      if (isMemoryFault(error) || isSystemError(error)) return hex(call.raw.exact(index));
      throw error;
    }
  };
  const inputs = kinds.map((kind, index) => orNumber(index, () => kind.format(call, index)));
  return (result?: number | bigint): string => {
    if (result === undefined) return inputs.join(', ');
    const outputs = kinds.map((kind, index) => orNumber(index, () => kind.formatOutput?.(call, index, Number(result))));
    return outputs.map((output, index) => output ?? inputs[index]).join(', ');
  };
}

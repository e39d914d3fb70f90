import type { Task } from '../process/task.js';
import { syscallCatalogue } from './catalogue.prebuilt.js';
import { SYSCALL_FAMILIES } from './families.js';
import type { LinuxSyscall, RawArguments, SyscallOutcome } from './framework/index.js';

/** The calls that the kernel itself provides. */
export function kernelSyscalls(): LinuxSyscall[] {
  return syscallCatalogue().flatMap(({ numbers, names }, family) =>
    names.map((name, index) => new CataloguedSyscall(name, numbers[index], family, index)),
  );
}

/** Stands for a call until it is first made, as a program makes few and defining all takes milliseconds. */
class CataloguedSyscall implements LinuxSyscall {
  private defined: LinuxSyscall | undefined;

  constructor(
    readonly name: string,
    readonly number: number,
    private readonly family: number,
    private readonly index: number,
  ) {}

  get partial(): string | undefined {
    return this.definition().partial;
  }

  invoke(task: Task, raw: RawArguments): SyscallOutcome {
    // Later calls go straight there.
    this.invoke = this.definition().invoke;
    return this.invoke(task, raw);
  }

  trace(task: Task, raw: RawArguments): (result?: number | bigint) => string {
    return this.definition().trace(task, raw);
  }

  formatResult(value: number | bigint): string {
    return this.definition().formatResult(value);
  }

  private definition(): LinuxSyscall {
    this.defined ??= SYSCALL_FAMILIES[this.family]()[this.index];
    return this.defined;
  }
}

import { type CatalogueEntry, syscallCatalogue } from './catalogue.prebuilt.js';
import { SYSCALL_FAMILIES } from './families.js';
import type { LinuxSyscall } from './framework/index.js';

/** The calls that the kernel itself provides. */
export function kernelSyscalls(): LinuxSyscall[] {
  return syscallCatalogue().flatMap((entries, family) => entries.map((entry, index) => standIn(entry, family, index)));
}

/** Stands for a call until it is first made, as a program makes few and defining all takes milliseconds. */
function standIn(entry: CatalogueEntry, family: number, index: number): LinuxSyscall {
  const call: LinuxSyscall = {
    name: entry[0],
    number: entry[1],
    partial: entry[2],
    invoke(task, raw) {
      const { invoke } = SYSCALL_FAMILIES[family]()[index];
      if (call.invoke === first) call.invoke = invoke;
      return invoke(task, raw);
    },
    trace: (task, raw) => SYSCALL_FAMILIES[family]()[index].trace(task, raw),
    formatResult: (value) => SYSCALL_FAMILIES[family]()[index].formatResult(value),
  };
  // A plugin may have wrapped it by the time it is first made.
  const first = call.invoke;
  return call;
}

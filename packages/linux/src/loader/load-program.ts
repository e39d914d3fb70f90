import { Errno, fail, PAGE_SIZE } from '@emu390/core';
import { ProcessMemory } from '../memory/process-memory.js';
import type { Credentials } from '../process/credentials.js';
import { Resource } from '../process/limits.js';
import type { Task } from '../process/task.js';
import { TICKS_PER_SECOND } from '../process/usage.js';
import { Layout } from '../s390x/address-layout.js';
import { Segment } from './elf.js';
import type { ElfFile, ExecRequest, Executable } from './executable.js';
import { argumentSpace, buildStack, spaceTakenBy, tooManyArguments } from './initial-stack.js';
import { extentOf, type MappedElf, mapElf } from './map-elf.js';

const RANDOM_BYTES = 16;

/** A new address space that holds the program, and the address of its first instruction. */
export function loadProgram(
  task: Task,
  executable: Executable,
  request: ExecRequest,
  credentials: Credentials,
): { readonly memory: ProcessMemory; readonly entry: number } {
  const { limits } = task.process;
  const needed = [...executable.argv, ...request.envp].reduce((sum, text) => sum + spaceTakenBy(text), 0);
  if (needed > argumentSpace(limits.soft(Resource.RLIMIT_STACK))) tooManyArguments();
  const memory = new ProcessMemory(task.kernel, limits);
  try {
    return { memory, entry: fill(task, memory, executable, request, credentials) };
  } catch (error) {
    memory.release();
    throw error;
  }
}

function fill(
  { kernel }: Task,
  memory: ProcessMemory,
  executable: Executable,
  { envp, fileName }: ExecRequest,
  { uid, euid, gid, egid }: Credentials,
): number {
  const map = ({ file, elf }: ElfFile, base: number): MappedElf =>
    mapElf(memory, elf, file.map(false, false) ?? fail(Errno.ENOEXEC), base);
  const mapAsLibrary = (library: ElfFile): MappedElf => {
    const { start, end } = extentOf(library.elf);
    return map(library, kernel.libraries.addressFor(library.file.inode, end - start));
  };
  const { file, elf } = executable.program;
  const program = map(executable.program, Layout.positionIndependentProgram);
  const loader = executable.loader && mapAsLibrary(executable.loader);
  kernel.vdso.mapInto(memory);

  const randomBytes = new Uint8Array(RANDOM_BYTES);
  kernel.random.fill(randomBytes);
  const auxiliary = {
    AT_HWCAP: kernel.features.hwcap,
    AT_PAGESZ: PAGE_SIZE,
    AT_CLKTCK: TICKS_PER_SECOND,
    AT_PHDR: program.segmentTable,
    AT_PHENT: Segment.size,
    AT_PHNUM: elf.header.segmentCount,
    AT_BASE: loader?.bias ?? 0,
    AT_FLAGS: 0,
    AT_ENTRY: program.entry,
    AT_UID: uid,
    AT_EUID: euid,
    AT_GID: gid,
    AT_EGID: egid,
    AT_SECURE: Number(uid !== euid || gid !== egid),
  };
  const { platform } = kernel.cpu.model;
  const stack = buildStack(memory, {
    argv: executable.argv,
    envp,
    fileName,
    platform,
    randomBytes,
    auxiliary,
    isExecutable: elf.needsExecutableStack,
  });
  const { code, data, end } = program;
  memory.setProgram({ ...stack, dentry: file.dentry, code, data, heap: { start: end, end } });
  return (loader ?? program).entry;
}

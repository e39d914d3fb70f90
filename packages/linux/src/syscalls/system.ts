import { Errno, fail, PAGE_SIZE } from '@emu390/core';
import { toByteString } from '../abi/byte-string.js';
import { field, struct } from '../abi/struct.js';
import { arg, defineSyscall, type LinuxSyscall } from './framework/index.js';
import { requireCapability } from './process/lookup.js';

export const LONGEST_NAME = 64;
const nameField = field.text(LONGEST_NAME + 1);
const Utsname = struct({
  system: nameField,
  hostname: nameField,
  release: nameField,
  version: nameField,
  machine: nameField,
  domainName: nameField,
});

const uname = defineSyscall({
  name: 'uname',
  args: { names: arg.outPointer(Utsname) },
  run: ({ names }, { kernel, memory }) => Utsname.write(memory, names, kernel.names),
});

const nameSetter = (name: 'sethostname' | 'setdomainname', member: 'hostname' | 'domainName'): LinuxSyscall =>
  defineSyscall({
    name,
    args: { text: arg.inBuffer('length'), length: arg.uint },
    run({ text, length }, task) {
      requireCapability(task, 'CAP_SYS_ADMIN');
      if (length > LONGEST_NAME) fail(Errno.EINVAL);
      task.kernel.names[member] = toByteString(task.memory.read(text, length));
    },
  });

/** `struct sysinfo` */
export const Sysinfo = struct({
  uptime: field.i64,
  loads: field.array(field.u64, 3),
  totalram: field.u64,
  freeram: field.u64,
  sharedram: field.u64,
  bufferram: field.u64,
  totalswap: field.u64,
  freeswap: field.u64,
  procs: field.u16,
  totalhigh: field.u64,
  freehigh: field.u64,
  mem_unit: field.u32,
});
const LOAD_SCALE = 65536;

const sysinfo = defineSyscall({
  name: 'sysinfo',
  args: { info: arg.outPointer(Sysinfo) },
  run: ({ info }, { kernel, memory }) =>
    Sysinfo.write(memory, info, {
      uptime: Math.max(Math.ceil(kernel.uptime / 1000), 1),
      loads: kernel.scheduler.loadAverages().map((load) => Math.round(load * LOAD_SCALE)),
      totalram: kernel.totalMemory,
      freeram: kernel.physical.freeFrames * PAGE_SIZE,
      procs: kernel.tasks.count,
      mem_unit: 1,
    }),
});

const RandomFlag = { GRND_NONBLOCK: 1, GRND_RANDOM: 2, GRND_INSECURE: 4 } as const;
const LARGEST_RANDOM_READ = 32 * 2 ** 20 - 1;

const getrandom = defineSyscall({
  name: 'getrandom',
  args: { buffer: arg.outBuffer, length: arg.size, flags: arg.flags(RandomFlag) },
  run({ buffer, length, flags }, { kernel, memory }) {
    if (flags >= (RandomFlag.GRND_RANDOM | RandomFlag.GRND_INSECURE)) fail(Errno.EINVAL);
    const count = Math.min(length, LARGEST_RANDOM_READ);
    memory.check(buffer, count, 'write');
    const bytes = new Uint8Array(count);
    kernel.random.fill(bytes);
    memory.write(buffer, bytes);
    return count;
  },
});

const MEMBARRIER_QUERY = 0;
/** The global, expedited and sync-core barriers, and the commands that register for them. */
const MEMBARRIER_COMMANDS = 0x7f;
/** A process must first register for each of these, with the command that is twice as large. */
const PRIVATE_BARRIERS = 0x28;
const barrierRegistrations = new WeakMap<object, number>();

const membarrier = defineSyscall({
  name: 'membarrier',
  args: { command: arg.uint, flags: arg.uint },
  // One thread runs at a time, so memory is always in order.
  run({ command, flags }, { memory }) {
    if (flags !== 0 || command & (command - 1) || command > MEMBARRIER_COMMANDS) fail(Errno.EINVAL);
    const registered = barrierRegistrations.get(memory) ?? 0;
    if (command & PRIVATE_BARRIERS && !(registered & (command << 1))) fail(Errno.EPERM);
    if (command & (PRIVATE_BARRIERS << 1)) barrierRegistrations.set(memory, registered | command);
    return command === MEMBARRIER_QUERY ? MEMBARRIER_COMMANDS : 0;
  },
});

export const systemCalls = [
  uname,
  nameSetter('sethostname', 'hostname'),
  nameSetter('setdomainname', 'domainName'),
  sysinfo,
  getrandom,
  membarrier,
];

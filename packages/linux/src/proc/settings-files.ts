import { Errno, fail } from '@emu390/core';
import { fromByteString, toByteString } from '../abi/byte-string.js';
import { MOST_QUEUED } from '../fs/inotify/inotify-file.js';
import { LARGEST_CAPACITY, roundCapacity, USER_CAPACITY } from '../fs/pipe.js';
import {
  type SyntheticDirectory,
  type SyntheticNode,
  syntheticDirectory,
  syntheticFile,
} from '../fs/synthetic/nodes.js';
import { MOST_OBJECTS } from '../ipc/ipc-table.js';
import { DEFAULT_CAPACITY, LONGEST_MESSAGE } from '../ipc/message-queues.js';
import { DEFAULT_SHAPE, MOST_QUEUES } from '../ipc/posix-queue-calls.js';
import { MOST_OPERATIONS, MOST_SEMAPHORES } from '../ipc/semaphores.js';
import type { Kernel } from '../kernel.js';
import { MAX_MAPPINGS } from '../memory/mapping-list.js';
import { MAX_BACKLOG } from '../net/connected-socket.js';
import { MAX_CONTROL_LENGTH } from '../net/control-messages.js';
import { EPHEMERAL_COUNT, FIRST_EPHEMERAL } from '../net/inet/port-table.js';
import { DEFAULT_BUFFER } from '../net/options.js';
import { CAPABILITIES } from '../process/capabilities.js';
import { MAX_GROUPS } from '../process/credentials.js';
import { MAX_DESCRIPTORS } from '../process/limits.js';
import { PID_LIMIT } from '../process/task-table.js';
import { Layout } from '../s390x/address-layout.js';
import { LONGEST_NAME } from '../syscalls/system.js';
import type { Tuning } from '../tuning.js';
import { hexDigits } from './memory-maps.js';

/** Shown for what only the machine's memory limits. */
const NO_LIMIT = 2 ** 31 - 1;

type Entries = Record<string, SyntheticNode>;

const line = (read: () => string | number): SyntheticNode => syntheticFile(() => fromByteString(`${read()}\n`));
const fixed = (values: Record<string, string | number>): Entries =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [name, line(() => value)]));
const writable = (read: () => string | number, write: (text: string) => void): SyntheticNode =>
  Object.assign(line(read), { write: (bytes: Uint8Array) => write(toByteString(bytes).split(/[\n\0]/, 1)[0]) });
const numberUpTo = (most: number, text: string): number =>
  /^\s*\d+\s*$/.test(text) && Number(text) <= most ? Number(text) : fail(Errno.EINVAL);

/** /proc/sys. A value can be written only if the kernel then obeys it. */
export function settingsDirectory(kernel: Kernel): SyntheticDirectory {
  const { tuning, names } = kernel;
  const bootId = randomUuid(kernel);
  const tunable = (
    name: keyof Tuning,
    initial: number,
    most: number,
    round = (value: number): number => value,
  ): SyntheticNode =>
    writable(
      () => tuning[name] ?? initial,
      (text) => {
        tuning[name] = round(numberUpTo(most, text));
      },
    );
  const systemName = (name: 'hostname' | 'domainName'): SyntheticNode =>
    writable(
      () => names[name],
      (text) => {
        names[name] = text.slice(0, LONGEST_NAME);
      },
    );
  return syntheticDirectory({
    fs: syntheticDirectory(() => ({
      ...fixed({ 'file-max': NO_LIMIT, 'pipe-user-pages-hard': 0, 'pipe-user-pages-soft': 0, suid_dumpable: 0 }),
      epoll: syntheticDirectory(fixed({ max_user_watches: NO_LIMIT })),
      inotify: syntheticDirectory(
        fixed({ max_queued_events: MOST_QUEUED, max_user_instances: NO_LIMIT, max_user_watches: NO_LIMIT }),
      ),
      mqueue: syntheticDirectory({
        ...fixed({ msg_max: DEFAULT_SHAPE.capacity, msgsize_max: DEFAULT_SHAPE.longestMessage }),
        queues_max: tunable('mostPosixQueues', MOST_QUEUES, NO_LIMIT),
      }),
      nr_open: tunable('mostDescriptors', MAX_DESCRIPTORS, MAX_DESCRIPTORS),
      'pipe-max-size': tunable('largestPipe', USER_CAPACITY, LARGEST_CAPACITY, roundCapacity),
    })),
    kernel: syntheticDirectory(() => ({
      ...fixed({
        cap_last_cap: CAPABILITIES.length - 1,
        ngroups_max: MAX_GROUPS,
        overflowgid: 65534,
        overflowuid: 65534,
      }),
      ...fixed({ osrelease: names.release, ostype: names.system, version: names.version, tainted: 0 }),
      ...fixed({
        pid_max: PID_LIMIT,
        'threads-max': kernel.tasks.maxTasks,
        randomize_va_space: 0,
        core_pattern: 'core',
      }),
      ...fixed({ msgmax: LONGEST_MESSAGE, msgmnb: DEFAULT_CAPACITY, shmall: kernel.physical.totalFrames }),
      domainname: systemName('domainName'),
      hostname: systemName('hostname'),
      msgmni: tunable('mostMessageQueues', MOST_OBJECTS, MOST_OBJECTS),
      random: syntheticDirectory({
        ...fixed({ boot_id: bootId, entropy_avail: 256, poolsize: 256 }),
        uuid: line(() => randomUuid(kernel)),
      }),
      sem: semaphoreLimits(tuning),
      shmmax: tunable('largestSegment', Layout.end, Number.POSITIVE_INFINITY, (size) => Math.min(size, Layout.end)),
      shmmni: tunable('mostSegments', MOST_OBJECTS, MOST_OBJECTS),
    })),
    net: syntheticDirectory(() => ({
      core: syntheticDirectory({
        ...fixed({ somaxconn: MAX_BACKLOG, optmem_max: MAX_CONTROL_LENGTH }),
        ...fixed({
          rmem_default: DEFAULT_BUFFER,
          rmem_max: DEFAULT_BUFFER,
          wmem_default: DEFAULT_BUFFER,
          wmem_max: DEFAULT_BUFFER,
        }),
      }),
      ipv4: syntheticDirectory(
        fixed({ ip_local_port_range: `${FIRST_EPHEMERAL}\t${FIRST_EPHEMERAL + EPHEMERAL_COUNT - 1}` }),
      ),
      ipv6: syntheticDirectory(fixed({ bindv6only: 0 })),
    })),
    vm: syntheticDirectory(fixed({ max_map_count: MAX_MAPPINGS, mmap_min_addr: Layout.lowest, overcommit_memory: 0 })),
  });
}

/** Four numbers, of which only the last, the most sets, can be changed. */
function semaphoreLimits(tuning: Tuning): SyntheticNode {
  const unchangeable = [MOST_SEMAPHORES, MOST_OBJECTS * MOST_SEMAPHORES, MOST_OPERATIONS];
  return writable(
    () => [...unchangeable, tuning.mostSemaphoreSets ?? MOST_OBJECTS].join('\t'),
    (text) => {
      const words = text.trim().split(/\s+/);
      if (unchangeable.some((value, index) => Number(words[index]) !== value)) fail(Errno.EINVAL);
      tuning.mostSemaphoreSets = numberUpTo(MOST_OBJECTS, words[unchangeable.length] ?? '');
    },
  );
}

/** Version 4, in the variant of RFC 4122. */
function randomUuid({ random }: Kernel): string {
  const bytes = new Uint8Array(16);
  random.fill(bytes);
  bytes[6] = 0x40 | (bytes[6] & 0x0f);
  bytes[8] = 0x80 | (bytes[8] & 0x3f);
  const digits = Array.from(bytes, (byte) => hexDigits(byte, 2)).join('');
  return digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

import type { LinuxSyscall } from '../framework/index.js';
import { controlCalls } from './control.js';
import { copyingCalls } from './copying.js';
import { descriptorCalls } from './descriptors.js';
import { directoryCalls } from './directories.js';
import { extendedAttributeCalls } from './extended-attributes.js';
import { flock } from './locking.js';
import { metadataCalls } from './metadata.js';
import { readWriteCalls } from './read-write.js';
import { statusCalls } from './status.js';
import { storageCalls } from './storage.js';
import { waitingCalls } from './waiting.js';
import { watchingCalls } from './watching.js';

export const FILE_SYSCALLS: readonly LinuxSyscall[] = [
  ...descriptorCalls,
  ...readWriteCalls,
  ...controlCalls,
  flock,
  ...statusCalls,
  ...metadataCalls,
  ...directoryCalls,
  ...storageCalls,
  ...extendedAttributeCalls,
  ...copyingCalls,
  ...waitingCalls,
  ...watchingCalls,
];

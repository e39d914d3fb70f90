import { Errno, fail } from '@emu390/core';
import { fromByteString, readStringPrefix } from '../../abi/byte-string.js';
import { CAPABILITIES, type CapabilitySet } from '../../process/capabilities.js';
import { MAX_NAME_LENGTH, type Task } from '../../process/task.js';
import type { TaskSettings } from '../../process/task-settings.js';
import { LAST_SIGNAL } from '../../signals/signal.js';
import { arg, defineSyscall, type SyscallResult } from '../framework/index.js';
import { requireCapability } from './lookup.js';

const Option = {
  PR_SET_PDEATHSIG: 1,
  PR_GET_PDEATHSIG: 2,
  PR_GET_DUMPABLE: 3,
  PR_SET_DUMPABLE: 4,
  PR_GET_KEEPCAPS: 7,
  PR_SET_KEEPCAPS: 8,
  PR_SET_NAME: 15,
  PR_GET_NAME: 16,
  PR_CAPBSET_READ: 23,
  PR_CAPBSET_DROP: 24,
  PR_GET_SECUREBITS: 27,
  PR_SET_SECUREBITS: 28,
  PR_SET_TIMERSLACK: 29,
  PR_GET_TIMERSLACK: 30,
  PR_SET_CHILD_SUBREAPER: 36,
  PR_GET_CHILD_SUBREAPER: 37,
  PR_SET_NO_NEW_PRIVS: 38,
  PR_GET_NO_NEW_PRIVS: 39,
  PR_GET_TID_ADDRESS: 40,
  PR_SET_THP_DISABLE: 41,
  PR_GET_THP_DISABLE: 42,
  PR_CAP_AMBIENT: 47,
} as const;
const Ambient = { isSet: 1, raise: 2, lower: 3, clearAll: 4 } as const;
const SECBIT_KEEP_CAPS = 0x10;

type Handler = (task: Task, first: number, second: number, third: number, fourth: number) => SyscallResult;

const atMost = (limit: number, value: number): number => (value <= limit ? value : fail(Errno.EINVAL));
const capabilityBit = (number: number): CapabilitySet => 1n << BigInt(atMost(CAPABILITIES.length - 1, number));
const getSetting =
  (name: Exclude<keyof TaskSettings, 'affinity'>): Handler =>
  (task) =>
    task.settings[name];
const setSetting =
  (name: keyof TaskSettings, check: (value: number) => number): Handler =>
  (task, value) => {
    task.settings = { ...task.settings, [name]: check(value) };
  };

/** Newer options refuse anything but 0 in the arguments that they do not use. */
const using =
  (count: number, handler: Handler): Handler =>
  (task, ...values) =>
    values.slice(count).some(Boolean) ? fail(Errno.EINVAL) : handler(task, ...values);

const HANDLERS: Readonly<Record<keyof typeof Option, Handler>> = {
  PR_SET_PDEATHSIG(task, signal) {
    task.parentDeathSignal = atMost(LAST_SIGNAL, signal);
  },
  PR_GET_PDEATHSIG: (task, address) => task.memory.writeU32(address, task.parentDeathSignal),
  PR_GET_DUMPABLE: getSetting('dumpable'),
  PR_SET_DUMPABLE: setSetting('dumpable', (value) => atMost(1, value)),
  PR_GET_KEEPCAPS: ({ credentials }) => Number(credentials.keepsCapabilities),
  PR_SET_KEEPCAPS(task, value) {
    task.credentials = task.credentials.with({ keepsCapabilities: atMost(1, value) === 1 });
  },
  PR_SET_NAME(task, address) {
    task.name = readStringPrefix(task.memory, address, MAX_NAME_LENGTH);
  },
  PR_GET_NAME: ({ memory, name }, address) =>
    memory.write(address, fromByteString(name.padEnd(MAX_NAME_LENGTH + 1, '\0'))),
  PR_CAPBSET_READ: ({ credentials }, number) => (credentials.bounding & capabilityBit(number) ? 1 : 0),
  PR_CAPBSET_DROP(task, number) {
    requireCapability(task, 'CAP_SETPCAP');
    task.credentials = task.credentials.with({ bounding: task.credentials.bounding & ~capabilityBit(number) });
  },
  PR_GET_SECUREBITS: ({ credentials }) => (credentials.keepsCapabilities ? SECBIT_KEEP_CAPS : 0),
  PR_SET_SECUREBITS(task, bits) {
    requireCapability(task, 'CAP_SETPCAP');
    if (bits !== 0 && bits !== SECBIT_KEEP_CAPS) fail(Errno.EINVAL);
    task.credentials = task.credentials.with({ keepsCapabilities: bits !== 0 });
  },
  PR_SET_TIMERSLACK(task, value) {
    task.settings = { ...task.settings, timerSlack: value || task.firstTimerSlack };
  },
  PR_GET_TIMERSLACK: getSetting('timerSlack'),
  PR_SET_CHILD_SUBREAPER({ process }, value) {
    process.adoptsOrphans = value !== 0;
  },
  PR_GET_CHILD_SUBREAPER: ({ memory, process }, address) => memory.writeU32(address, Number(process.adoptsOrphans)),
  PR_SET_NO_NEW_PRIVS: using(
    1,
    setSetting('noNewPrivileges', (value) => (value === 1 ? 1 : fail(Errno.EINVAL))),
  ),
  PR_GET_NO_NEW_PRIVS: using(0, getSetting('noNewPrivileges')),
  PR_GET_TID_ADDRESS: (task, address) => task.memory.writeU64(address, task.clearTidAddress),
  PR_SET_THP_DISABLE: using(
    1,
    setSetting('hugePagesDisabled', (value) => Math.min(value, 1)),
  ),
  PR_GET_THP_DISABLE: using(0, getSetting('hugePagesDisabled')),
  PR_CAP_AMBIENT: using(2, controlAmbient),
};

function controlAmbient(task: Task, command: number, number: number): number {
  const { ambient, permitted, inheritable } = task.credentials;
  const bit = capabilityBit(command === Ambient.clearAll ? atMost(0, number) : number);
  if (command === Ambient.isSet) return ambient & bit ? 1 : 0;
  if (command === Ambient.raise && !(permitted & inheritable & bit)) fail(Errno.EPERM);
  const outcomes: Record<number, CapabilitySet> = {
    [Ambient.raise]: ambient | bit,
    [Ambient.lower]: ambient & ~bit,
    [Ambient.clearAll]: 0n,
  };
  task.credentials = task.credentials.with({ ambient: outcomes[command] ?? fail(Errno.EINVAL) });
  return 0;
}

const prctl = defineSyscall({
  name: 'prctl',
  args: {
    option: arg.choice(Option),
    first: arg.pointer,
    second: arg.pointer,
    third: arg.pointer,
    fourth: arg.pointer,
  },
  partial: 'No seccomp, PR_SET_MM or PR_SET_VMA, and no secure bit but SECBIT_KEEP_CAPS (EINVAL)',
  run({ option, first, second, third, fourth }, task) {
    const name = (Object.keys(Option) as (keyof typeof Option)[]).find((key) => Option[key] === option);
    return HANDLERS[name ?? fail(Errno.EINVAL)](task, first, second, third, fourth);
  },
});

const QUERY_PERSONALITY = 0xffffffff;

const personality = defineSyscall({
  name: 'personality',
  args: { persona: arg.uint },
  partial: 'The value is kept, but only STICKY_TIMEOUTS has an effect',
  run({ persona }, task) {
    const old = task.settings.personality;
    if (persona !== QUERY_PERSONALITY) task.settings = { ...task.settings, personality: persona };
    return old;
  },
});

export const prctlCalls = [prctl, personality];

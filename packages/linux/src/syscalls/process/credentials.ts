import { Errno, fail } from '@emu390/core';
import { field, struct } from '../../abi/struct.js';
import { ALL_CAPABILITIES, type CapabilitySet, capabilitySet } from '../../process/capabilities.js';
import { type CredentialFields, MAX_GROUPS, ROOT_ID } from '../../process/credentials.js';
import type { Task } from '../../process/task.js';
import { arg, argKind, defineSyscall, type LinuxSyscall } from '../framework/index.js';
import { getter } from './identity.js';
import { findTask, requireCapability } from './lookup.js';

/** An id of -1 leaves things as they are. */
const KEEP = 0xffffffff;
const ID_SIZE = 4;
const idArgument = argKind(arg.uint.decode, (id) => String(id === KEEP ? -1 : id));

/** The capabilities that come and go with a file-system user id of root. */
const FILE_CAPABILITIES = capabilitySet([
  'CAP_CHOWN',
  'CAP_DAC_OVERRIDE',
  'CAP_DAC_READ_SEARCH',
  'CAP_FOWNER',
  'CAP_FSETID',
  'CAP_LINUX_IMMUTABLE',
  'CAP_MKNOD',
  'CAP_MAC_OVERRIDE',
]);

type Ids = readonly [real: number, effective: number, saved: number];
type Kind = 'uid' | 'gid';

const idsOf = ({ credentials }: Task, kind: Kind): Ids => [
  credentials[kind],
  credentials[`e${kind}`],
  credentials[`s${kind}`],
];
const maySetAny = (task: Task, kind: Kind): boolean => task.hasCapability(kind === 'uid' ? 'CAP_SETUID' : 'CAP_SETGID');

/** `wanted`, or `current` if that is to be kept. Fails with EPERM if it takes a privilege that the task lacks. */
function choose(task: Task, kind: Kind, wanted: number, current: number, allowed: readonly number[]): number {
  if (wanted === KEEP) return current;
  return allowed.includes(wanted) || maySetAny(task, kind) ? wanted : fail(Errno.EPERM);
}

function setIds(task: Task, kind: Kind, ids: Ids): void {
  const [real, effective, saved] = ids;
  const changes = { [kind]: real, [`e${kind}`]: effective, [`s${kind}`]: saved, [`fs${kind}`]: effective };
  task.credentials = task.credentials.with(kind === 'uid' ? { ...changes, ...capabilitiesAfter(task, ids) } : changes);
}

/** A task has root's capabilities only while it is root, and can regain them only while one of its ids is. */
function capabilitiesAfter(task: Task, uids: Ids): Partial<CredentialFields> {
  const { euid, permitted, keepsCapabilities } = task.credentials;
  const leavesForGood = idsOf(task, 'uid').includes(ROOT_ID) && !uids.includes(ROOT_ID);
  if (leavesForGood && !keepsCapabilities) return { permitted: 0n, effective: 0n, ambient: 0n };
  const changes = leavesForGood ? { ambient: 0n } : {};
  if ((euid === ROOT_ID) === (uids[1] === ROOT_ID)) return changes;
  return { ...changes, effective: euid === ROOT_ID ? 0n : permitted };
}

function setFileId(task: Task, kind: Kind, id: number): number {
  const { credentials } = task;
  const old = credentials[`fs${kind}`];
  if (id === KEEP || id === old || !(idsOf(task, kind).includes(id) || maySetAny(task, kind))) return old;
  let { effective } = credentials;
  if (kind === 'uid' && old === ROOT_ID) effective &= ~FILE_CAPABILITIES;
  if (kind === 'uid' && id === ROOT_ID) effective |= credentials.permitted & FILE_CAPABILITIES;
  task.credentials = credentials.with({ [`fs${kind}`]: id, effective });
  return old;
}

/** The calls for user ids and for group ids differ only in their names. */
function idCalls(kind: Kind): LinuxSyscall[] {
  const setOne = defineSyscall({
    name: `set${kind}` as const,
    args: { id: idArgument },
    run({ id }, task) {
      const [real, effective, saved] = idsOf(task, kind);
      if (id === KEEP) fail(Errno.EINVAL);
      setIds(
        task,
        kind,
        maySetAny(task, kind) ? [id, id, id] : [real, choose(task, kind, id, effective, [real, saved]), saved],
      );
    },
  });
  const setTwo = defineSyscall({
    name: `setre${kind}` as const,
    args: { real: idArgument, effective: idArgument },
    run(wanted, task) {
      const old = idsOf(task, kind);
      const real = choose(task, kind, wanted.real, old[0], old.slice(0, 2));
      const effective = choose(task, kind, wanted.effective, old[1], old);
      const movesSaved = wanted.real !== KEEP || (wanted.effective !== KEEP && effective !== old[0]);
      setIds(task, kind, [real, effective, movesSaved ? effective : old[2]]);
    },
  });
  const setThree = defineSyscall({
    name: `setres${kind}` as const,
    args: { real: idArgument, effective: idArgument, saved: idArgument },
    run(wanted, task) {
      const old = idsOf(task, kind);
      const [real, effective, saved] = Object.values(wanted).map((id, index) =>
        choose(task, kind, id, old[index], old),
      );
      setIds(task, kind, [real, effective, saved]);
    },
  });
  const getThree = defineSyscall({
    name: `getres${kind}` as const,
    args: { real: arg.pointer, effective: arg.pointer, saved: arg.pointer },
    run(addresses, task) {
      for (const [index, address] of Object.values(addresses).entries())
        task.memory.writeU32(address, idsOf(task, kind)[index]);
    },
  });
  return [
    getter(`get${kind}`, ({ credentials }) => credentials[kind]),
    getter(`gete${kind}`, ({ credentials }) => credentials[`e${kind}`]),
    defineSyscall({
      name: `setfs${kind}` as const,
      args: { id: idArgument },
      run: ({ id }, task) => setFileId(task, kind, id),
    }),
    setOne,
    setTwo,
    setThree,
    getThree,
  ];
}

const getgroups = defineSyscall({
  name: 'getgroups',
  args: { count: arg.int, list: arg.pointer },
  run({ count, list }, { credentials: { groups }, memory }) {
    if (count === 0) return groups.length;
    if (count < groups.length) fail(Errno.EINVAL);
    for (const [index, group] of groups.entries()) memory.writeU32(list + index * ID_SIZE, group);
    return groups.length;
  },
});

const setgroups = defineSyscall({
  name: 'setgroups',
  args: { count: arg.uint, list: arg.pointer },
  run({ count, list }, task) {
    requireCapability(task, 'CAP_SETGID');
    if (count > MAX_GROUPS) fail(Errno.EINVAL);
    const groups = Array.from({ length: count }, (_, index) => task.memory.readU32(list + index * ID_SIZE));
    if (groups.includes(KEEP)) fail(Errno.EINVAL);
    task.credentials = task.credentials.with({ groups: groups.sort((one, other) => one - other) });
  },
});

const CapabilityHeader = struct({ version: field.u32, pid: field.i32 });
/** Holds 32 bits of each set. */
const CapabilityWord = struct({ effective: field.u32, permitted: field.u32, inheritable: field.u32 });
const LATEST_VERSION = 0x20080522;
const WORDS_BY_VERSION = new Map([
  [0x19980330, 1],
  [0x20071026, 2],
  [LATEST_VERSION, 2],
]);

/** @returns No words if the version is unknown, in which case the guest is told the right one. */
function readHeader({ memory }: Task, address: number): { readonly pid: number; readonly words: number } {
  const { version, pid } = CapabilityHeader.read(memory, address);
  const words = WORDS_BY_VERSION.get(version) ?? 0;
  if (words === 0) memory.writeU32(address, LATEST_VERSION);
  return { pid, words };
}

const capget = defineSyscall({
  name: 'capget',
  args: { header: arg.inPointer(CapabilityHeader), data: arg.pointer },
  run({ header, data }, task) {
    const { pid, words } = readHeader(task, header);
    if (data === 0) return;
    if (words === 0 || pid < 0) fail(Errno.EINVAL);
    const { effective, permitted, inheritable } = findTask(task, pid).credentials;
    for (let word = 0; word < words; word++) {
      const part = (set: CapabilitySet): number => Number(BigInt.asUintN(32, set >> BigInt(32 * word)));
      const value = { effective: part(effective), permitted: part(permitted), inheritable: part(inheritable) };
      CapabilityWord.write(task.memory, data + word * CapabilityWord.size, value);
    }
  },
});

const capset = defineSyscall({
  name: 'capset',
  args: { header: arg.inPointer(CapabilityHeader), data: arg.pointer },
  run({ header, data }, task) {
    const { pid, words } = readHeader(task, header);
    if (words === 0) fail(Errno.EINVAL);
    if (pid !== 0 && pid !== task.tid) fail(Errno.EPERM);
    const parts = Array.from({ length: words }, (_, word) =>
      CapabilityWord.read(task.memory, data + word * CapabilityWord.size),
    );
    const [effective, permitted, inheritable] = (['effective', 'permitted', 'inheritable'] as const).map(
      (name) =>
        parts.reduce((set, part, word) => set | (BigInt(part[name]) << BigInt(32 * word)), 0n) & ALL_CAPABILITIES,
    );
    const old = task.credentials;
    const mayInherit =
      old.inheritable | (old.bounding & (task.hasCapability('CAP_SETPCAP') ? ALL_CAPABILITIES : old.permitted));
    if (inheritable & ~mayInherit || permitted & ~old.permitted || effective & ~permitted) fail(Errno.EPERM);
    task.credentials = old.with({ effective, permitted, inheritable, ambient: old.ambient & permitted & inheritable });
  },
});

export const credentialCalls = [...idCalls('uid'), ...idCalls('gid'), getgroups, setgroups, capget, capset];

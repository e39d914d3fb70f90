import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { S390X_CPU } from '@emu390/cpu-s390x';
import { HostStorage, KERNEL } from '@emu390/linux';
import { expect, it } from 'vitest';
import { scratchFolder } from '../../../test/support/index.js';
import { O, startGuest } from '../../linux/test/files/guest.js';
import { NodeFiles } from '../src/node-files.js';

const SEEDS = Number(process.env.FUZZ_SEEDS ?? 4);
const CALLS_PER_SEED = 5000;
const SECRET = 'SECRET'.repeat(10);

/**
 * A letter for each argument: descriptor, path, buffer, length, small length, open flags, mode, other flags, vectors,
 * and openat2's structure and its size.
 */
const SIGNATURES = `
  openat:dpom openat:dpom openat:dpom openat:dpom open:pom open:pom creat:pm close:d dup:d dup2:dd dup3:ddo pipe2:bo
  openat2:dphz eventfd2:ff memfd_create:pf close_range:llf fcntl:dcb fcntl:dcl ioctl:dlb flock:df
  read:dbl read:dbl write:dbl write:dbl pread64:dbll pwrite64:dbll readv:dvf writev:dvf preadv2:dvfllf pwritev2:dvfllf
  lseek:dlf truncate:pl ftruncate:dl fallocate:dfls fadvise64:dllf readahead:dll sync_file_range:dllf
  sendfile:ddbl copy_file_range:dbdblf splice:dbdblf tee:ddlf vmsplice:dvff
  newfstatat:dpbf fstat:db statx:dpffb statfs:pb fstatfs:db faccessat2:dpff readlinkat:dpbl getdents64:dbl getdents:dbl
  mkdirat:dpm mkdirat:dpm mknodat:dpml symlinkat:pdp symlinkat:pdp linkat:dpdpf unlinkat:dpf rmdir:p
  renameat:dpdp renameat:dpdp renameat2:dpdpf chdir:p fchdir:d getcwd:bl umask:m
  fchmodat:dpm fchmod:dm fchmodat2:dpmf fchownat:dpllf fchown:dll utimensat:dpbf utimes:pb
  setxattr:pxblf fgetxattr:dxbl llistxattr:pbl removexattr:px
  poll:bll ppoll:blbbl select:lbbbb epoll_create1:o epoll_ctl:dfdb epoll_wait:dbll
  inotify_init1:f inotify_add_watch:dpl inotify_add_watch:dpl inotify_rm_watch:df`
  .trim()
  .split(/\s+/)
  .map((entry) => entry.split(':'));

const EXTREMES = [-1, -4096, 2 ** 31 - 1, 2 ** 31, 2 ** 32, 2 ** 53 - 1, 2 ** 53, 2n ** 63n - 1n, 2n ** 63n];

function randomArguments(seed, guest, outside) {
  let state = seed;
  const below = (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const pick = (choices) => choices[below(choices.length)];
  const { memory } = guest.process.task;
  const area = guest.process.allocate(65536);
  const names = ['a', 'b', 'c', 'a', 'b', '..', '..', '.', 'outside', 'secret', 'alias', 'frozen', 'tmp'];
  const starts = () => [
    '',
    '',
    '',
    '',
    '/',
    '/',
    '/alias/',
    `${outside}/`,
    `/proc/self/fd/${below(12)}/`,
    '/proc/self/cwd/',
  ];
  const words = (...values) => {
    const address = area + 8 * below(4000);
    for (const [index, value] of values.entries()) memory.writeU64(address + 8 * index, value);
    return address;
  };
  const kinds = {
    d: () => (below(3) ? below(12) : -100),
    p: () =>
      below(20)
        ? pick(starts()) + Array.from({ length: 1 + below(5) / 2 }, () => pick(names)).join('/')
        : pick(['', '/dev/zero', outside]),
    b: () =>
      pick([
        0,
        area + 65530,
        words(kinds.l(), kinds.l(), kinds.l(), kinds.l()),
        words(0, 0, 0, 0),
        words(below(12) * 2 ** 32 + 5 * 2 ** 16, 1),
      ]),
    l: () => (below(8) ? pick([below(4), below(100), below(20000)]) : pick(EXTREMES)),
    s: () => below(20000),
    o: () => below(3) | pick([0, 0, O.CREAT, O.CREAT, O.TRUNC, O.PATH, O.DIRECTORY, O.TMPFILE, 1 << below(24)]),
    m: () => pick([0o755, 0o755, 0o700 | below(0o10000), 0o020777, 0o140777]),
    f: () => pick([0, 0, 0, 1, 2, 3, 1 << below(14)]),
    c: () => pick([below(17), 36 + below(3), 1024 + below(11)]),
    v: () => words(area, kinds.l(), area + 60000, kinds.l(), 0, kinds.l()),
    h: () => words(kinds.o(), 0, below(32)),
    z: () => 24,
    x: () => pick(['user.a', 'trusted.b', 'user.', 'other']),
  };
  // Chance alone would seldom put a link that leads out in the place of a directory that is in use.
  const planned = [];
  const planSwap = () => {
    const directory = `/swapped-${state}`;
    const view = pick(['', '/alias']);
    planned.push(
      ['mkdir', directory, 0o755],
      ['mkdir', `${directory}/a`, 0o755],
      [pick(['chdir', 'open']), `${directory}/a`, O.RDONLY],
      ['rename', view + directory, `${view}${directory}-moved`],
      ['symlink', outside, view + directory],
    );
  };
  return {
    area,
    next() {
      if (below(300) === 0) planSwap();
      if (planned.length > 0) return planned.shift();
      const [name, signature] = pick(SIGNATURES);
      return [
        name,
        ...[...signature].map((kind) => (below(40) || kind === 's' ? kinds[kind]() : pick([...EXTREMES, 8]))),
      ];
    },
  };
}

/** Stops a call that would reach outside `allowed` before the host sees it. A look alone is harmless. */
function guarded(files, allowed) {
  const check = (path) => {
    const real = allowed.includes(path) ? path : join(fs.realpathSync(dirname(path)), path.split('/').at(-1));
    if (real !== path || !allowed.some((top) => `${real}/`.startsWith(`${top}/`))) throw new Error(`reached ${path}`);
  };
  const pathCounts = { link: 2, rename: 2, renameWith: 2, at: 0 };
  const guardObject = (object, path) =>
    new Proxy(object, {
      get(target, method) {
        if (method !== 'status') check(path);
        if (method === 'setMode' && fs.lstatSync(path).isSymbolicLink()) throw new Error(`chmod through ${path}`);
        return target[method].bind(target);
      },
    });
  return new Proxy(files, {
    get: (target, method) =>
      typeof target[method] !== 'function'
        ? target[method]
        : (...args) => {
            (method === 'linkUnnamed' ? args.slice(1) : args.slice(0, pathCounts[method] ?? 1)).forEach(check);
            return method === 'at' ? guardObject(target.at(args[0]), args[0]) : target[method](...args);
          },
  });
}

function snapshot(folder) {
  return ['', ...fs.readdirSync(folder, { recursive: true })].map((name) => {
    const { mode, uid, size, nlink, mtimeMs, ctimeMs } = fs.lstatSync(join(folder, name));
    return { name, mode, uid, size, nlink, mtimeMs, ctimeMs };
  });
}

it.each(Array.from({ length: SEEDS }, (_, index) => index + 1))(
  'random file calls under a root neither crash the machine nor reach outside (seed %i)',
  (seed) => {
    const folder = scratchFolder({
      'root/a/b/c': 'x',
      'frozen/a/b': 'x',
      'outside/a/b': SECRET,
      'outside/secret': SECRET,
      secret: SECRET,
    });
    const [root, frozen, outside] = ['root', 'frozen', 'outside'].map((name) => join(folder, name));
    const before = [snapshot(frozen), snapshot(outside), fs.readdirSync(folder)];
    const descriptorsBefore = fs.readdirSync('/dev/fd').length;
    const guardedRoot = {
      name: 'guarded-root',
      requires: ['linux'],
      activate({ resolve, own }) {
        const kernel = resolve(KERNEL);
        const storage = own(
          new HostStorage(kernel, guarded(new NodeFiles([root]), [root, frozen]), { guestIsRoot: true }),
        );
        kernel.vfs.mount('/', storage.fileSystemAt(root));
        kernel.vfs.mount('/alias', storage.fileSystemAt(root));
        kernel.vfs.mount('/frozen', storage.fileSystemAt(frozen), { readOnly: true });
        kernel.vfs.mountMemory('/tmp');
      },
    };
    const guest = startGuest([guardedRoot], { memory: 64 * 2 ** 20 });
    const random = randomArguments(seed, guest, outside);
    guest.call('rt_sigprocmask', 2, new Uint8Array(8).fill(255), null, 8);
    // RLIMIT_FSIZE, so that a copy from /dev/zero cannot fill the host's disk.
    guest.call('setrlimit', 1, Buffer.from('00000000001000000000000000100000', 'hex'));

    let successes = 0;
    for (let turn = 0; turn < CALLS_PER_SEED; turn++) {
      const call = random.next();
      try {
        if (typeof guest.call(...call) === 'number') successes++;
      } catch (error) {
        if (!error.message.includes('would block'))
          throw new Error(`call ${turn}: ${call.join(' ')}`, { cause: error });
      }
      if (call[0].includes('read')) {
        expect(Buffer.from(guest.process.task.memory.read(random.area, 65536)).includes('SECRET')).toBe(false);
      }
      if (turn % 100 === 99) guest.call('close_range', 6, 2 ** 31, 0);
    }

    expect(successes).toBeGreaterThan(CALLS_PER_SEED / 10);
    guest.process.dispose();
    // The native engine keeps the machine's memory in a file.
    const ofEngine = guest.machine.resolve(S390X_CPU).engine.name === 'native' ? 1 : 0;
    expect(fs.readdirSync('/dev/fd').length).toBe(descriptorsBefore + ofEngine);
    guest.machine.dispose();
    expect(fs.readdirSync('/dev/fd').length).toBe(descriptorsBefore);
    expect([snapshot(frozen), snapshot(outside), fs.readdirSync(folder)]).toEqual(before);
  },
);

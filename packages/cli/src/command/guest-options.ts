import { fstatSync } from 'node:fs';
import { posix } from 'node:path';
import type { RunOptions } from '@emu390/linux';
import { InvalidArgumentError, Option } from 'commander';
import type { StandardMachineOptions } from '../standard-machine.js';
import { CommandError } from './command-error.js';
import { portArgument, seedArgument, sizeArgument } from './option-values.js';
import { inheritedLimits } from './process/inherited-limits.js';
import { exactEnvironment, exactWorkingDirectory } from './process/raw-text.js';

/** Variables to set, and with an undefined value, to remove. */
type EnvironmentChanges = Record<string, string | undefined>;

/** The values of {@link guestOptions}. */
export interface GuestFlags {
  readonly environment?: EnvironmentChanges;
  readonly argv0?: string;
  readonly stackSize?: number;
  readonly cwd?: string;
  readonly gdb?: number;
  readonly strace?: boolean;
  readonly logFile?: string;
  readonly seed?: bigint;
  readonly stats?: boolean;
}

/** They hold inside the machine only, and give no power over the host. */
const DISK_ADMINISTRATION = ['CAP_SYS_ADMIN', 'CAP_SYS_RAWIO'] as const;
const CLEAN_ENVIRONMENT = { PATH: '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin', HOME: '/root' };

/** -E and -U fill one value, so that the last word on a variable counts. */
function environmentOption(flags: string, description: string, parse: (text: string) => EnvironmentChanges): Option {
  const option = new Option(flags, description);
  option.attributeName = (): string => 'environment';
  return option.argParser((text: string, earlier?: EnvironmentChanges) => ({ ...earlier, ...parse(text) }));
}

/** The options that say how to start the program, and what to report of it. */
export function guestOptions(): Option[] {
  return [
    environmentOption('-E, --env <NAME=VALUE>', 'set a variable for the guest; repeatable', parseSettings),
    environmentOption('-U, --unset <NAME>', 'remove a variable; repeatable', parseRemovals),
    new Option('-0, --argv0 <NAME>', 'the name that the program is told it has').env('QEMU_ARGV0'),
    new Option('-s, --stack-size <SIZE>', 'the stack limit; 8M by default')
      .argParser(sizeArgument)
      .env('QEMU_STACK_SIZE'),
    new Option('--cwd <DIR>', 'the guest directory to start in'),
    new Option('-g, --gdb <PORT>', 'wait for GDB on this port of 127.0.0.1; 0 picks a free one')
      .argParser(portArgument)
      .env('QEMU_GDB'),
    new Option('--strace', 'print each system call on standard error').env('QEMU_STRACE'),
    new Option('-D, --log-file <FILE>', 'write what --strace prints to FILE instead').env('QEMU_LOG_FILENAME'),
    new Option('--seed <NUMBER>', 'give the guest the same random bytes in every run')
      .argParser(seedArgument)
      .env('QEMU_RAND_SEED'),
    new Option('--singlestep', 'run one instruction at a time, as --engine interpreter does')
      .implies({ engine: 'interpreter' })
      .env('QEMU_SINGLESTEP'),
    new Option('--stats', 'print counts and times on standard error at the end'),
  ];
}

/** Under a root the guest gets a clean start. Otherwise it takes after this process. */
export function describeGuest(
  [program, ...args]: readonly string[],
  flags: GuestFlags,
  { root, disks = [] }: StandardMachineOptions,
): RunOptions {
  const hasRoot = root !== undefined;
  const { argv0, stackSize, cwd = '.' } = flags;
  const inherited = hasRoot
    ? { ...CLEAN_ENVIRONMENT, TERM: isTerminal() ? process.env.TERM : undefined }
    : exactEnvironment();
  const env = { ...inherited, ...changesFromQemuVariables(), ...flags.environment };
  if (hasRoot) return { program, args, argv0, stackSize, env, cwd: posix.resolve('/', cwd) };

  const capabilities = disks.length > 0 ? DISK_ADMINISTRATION : [];
  const user = process.getuid && {
    uid: process.getuid(),
    gid: process.getgid?.() ?? 0,
    groups: process.getgroups?.(),
    capabilities,
  };
  const umask = process.umask(0);
  process.umask(umask);
  const start = posix.isAbsolute(cwd) ? posix.resolve(cwd) : posix.resolve(exactWorkingDirectory(), cwd);
  return { program, args, argv0, stackSize, env, cwd: start, user, umask, pid: process.pid, limits: inheritedLimits() };
}

function isTerminal(): boolean {
  return fstatSync(1).isCharacterDevice();
}

function changesFromQemuVariables(): EnvironmentChanges {
  const { QEMU_SET_ENV: settings, QEMU_UNSET_ENV: removals } =
    'QEMU_SET_ENV' in process.env ? exactEnvironment() : process.env;
  if (settings && !/^[^=]+=/.test(settings)) throw new CommandError('QEMU_SET_ENV must be NAME=VALUE[,NAME=VALUE...]');
  return { ...(settings ? parseSettings(settings) : {}), ...(removals ? parseRemovals(removals) : {}) };
}

/** qemu splits at every comma. Here a comma that no `NAME=` follows belongs to the value. */
function parseSettings(text: string): EnvironmentChanges {
  const settings = text.split(/,(?=[A-Za-z_]\w*=)/).map((setting) => {
    const equals = setting.indexOf('=');
    if (equals < 1) throw new InvalidArgumentError('It must be NAME=VALUE');
    return [setting.slice(0, equals), setting.slice(equals + 1)];
  });
  return Object.fromEntries(settings);
}

function parseRemovals(text: string): EnvironmentChanges {
  if (text.includes('=')) throw new InvalidArgumentError('It must be a name, with no value');
  return Object.fromEntries(text.split(',').map((name) => [name, undefined]));
}

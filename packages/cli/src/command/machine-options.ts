import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Machine, Plugin } from '@emu390/core';
import { cpuS390x } from '@emu390/cpu-s390x';
import type { HostMount } from '@emu390/host-node';
import { InvalidArgumentError, Option } from 'commander';
import type { DiskImage } from '../disk-images.js';
import { type StandardMachineOptions, standardMachine } from '../standard-machine.js';
import { CommandError, reasonOf, report, SettingError } from './command-error.js';
import { parseDisk } from './disk-option.js';
import type { ImportModule } from './launcher.js';
import { repeatable, sizeArgument } from './option-values.js';

/** The values of {@link machineOptions}. Most go to the standard machine as they are. */
export interface MachineFlags extends Omit<StandardMachineOptions, 'mounts' | 'disks' | 'warn' | 'plugins' | 'cache'> {
  readonly cache?: boolean;
  readonly mount?: readonly HostMount[];
  readonly disk?: readonly DiskImage[];
  readonly plugin?: readonly string[];
  readonly machine?: string;
}

/** The options that say what machine to make. */
export function machineOptions(): Option[] {
  return [
    new Option('-L, --library-prefix <DIR>', 'look up absolute paths in DIR first').conflicts('root'),
    new Option('--root <DIR>', 'make DIR the root, and hide all other host files'),
    new Option('--mount <HOST:GUEST[:ro]>', 'add a host directory; repeatable').argParser(repeatable(parseMount)),
    new Option(
      '--disk <FILE[,ro][,snapshot][,sector=N]>',
      'attach a raw image as /dev/sda, then sdb; repeatable',
    ).argParser(repeatable(parseDisk)),
    new Option('--cpu <MODEL>', 'z196, zEC12, z13, z14 or z15 (default), then any ,FACILITY=off; help lists them').env(
      'QEMU_CPU',
    ),
    new Option('--hardware <PRESET>', 'what STHYI tells of: lpar, kvm (default), zvm, zvm-2 or zvm-3'),
    new Option('--engine <ENGINE>', 'how instructions are run; jit, the best that the host has, by default').choices([
      'jit',
      'native',
      'wasm',
      'interpreter',
    ]),
    new Option('--no-cache', 'keep no translations on disk, and use none'),
    new Option('--memory <SIZE>', 'memory for all guest processes: 4G by default, and at most unless native').argParser(
      sizeArgument,
    ),
    new Option('-r, --kernel-release <RELEASE>', 'the release that uname reports').env('QEMU_UNAME'),
    new Option('--plugin <SPEC>', 'add a plugin by package name or path; repeatable').argParser(repeatable(String)),
    new Option('--without <NAME>', 'leave a standard plugin out; repeatable').argParser(repeatable(String)),
    new Option('--machine <FILE>', 'start from a machine described in JSON or in a module'),
  ];
}

/**
 * Makes the machine that the command line describes.
 * @param additions The command's own settings, and plugins that come after the user's.
 */
export async function openMachine(
  flags: MachineFlags,
  importModule: ImportModule,
  additions: StandardMachineOptions = {},
): Promise<{ machine: Machine; options: StandardMachineOptions }> {
  const options = await describeMachine(flags, importModule);
  try {
    checkOptions(options);
    const plugins = [...(options.plugins ?? []), ...(additions.plugins ?? [])];
    return { machine: standardMachine({ ...options, ...additions, plugins }), options };
  } catch (error) {
    throw (await import('./config/setting-at-fault.js')).explainBadSetting(error, flags);
  }
}

/** Lays the command line over the machine file: its settings win, and its lists come after the file's. */
async function describeMachine(flags: MachineFlags, importModule: ImportModule): Promise<StandardMachineOptions> {
  const { machine: file, mount = [], disk = [], plugin = [], without = [], cache, ...settings } = flags;
  const base =
    file === undefined ? {} : await (await import('./config/machine-file.js')).readMachineFile(file, importModule);
  const added: Plugin[] = [];
  for (const module of plugin) {
    const { loadPlugins } = await import('./config/user-modules.js');
    added.push(...(await loadPlugins({ module }, process.cwd(), importModule)));
  }
  const options = {
    ...base,
    ...settings,
    ...(cache === false && { cache }),
    mounts: [...(base.mounts ?? []), ...mount],
    disks: [...(base.disks ?? []), ...disk],
    warn: report,
    plugins: [...(base.plugins ?? []), ...added],
    without: [...(base.without ?? []), ...without].map((name) => name.toLowerCase()),
  };
  const prefix =
    flags.libraryPrefix ?? (base.libraryPrefix === undefined ? process.env.QEMU_LD_PREFIX || undefined : undefined);
  // Build systems give qemu a prefix whether or not there is one. Nothing is found in it then, as in none at all.
  if (prefix !== undefined && options.root === undefined) options.libraryPrefix = isFolder(prefix) ? prefix : '/';
  return options;
}

function checkOptions({ cpu, root, libraryPrefix, disks = [], without = [] }: StandardMachineOptions): void {
  if (root !== undefined && libraryPrefix !== undefined) {
    throw new CommandError('a machine has a root or a library prefix, not both');
  }
  if (disks.length > 0 && without.includes('dev-sd')) {
    throw new CommandError('a disk needs the plugin "dev-sd", which is left out');
  }
  try {
    if (cpu !== undefined) cpuS390x({ cpu });
  } catch (error) {
    throw new SettingError('cpu', reasonOf(error));
  }
  checkFolder('root', root);
  checkFolder('libraryPrefix', libraryPrefix);
}

function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

function checkFolder(key: 'root' | 'libraryPrefix', path: string | undefined): void {
  if (path === undefined || isFolder(path)) return;
  const role = key === 'root' ? 'root' : 'library prefix';
  throw new SettingError(key, `the ${role} ${JSON.stringify(path)} is not a directory; emu390 rootfs create makes one`);
}

function parseMount(text: string): HostMount {
  const [, host, guest, access] = /^(.+):(\/.*?)(?::(ro|rw))?$/s.exec(text) ?? [];
  if (host === undefined || guest.includes(':')) {
    throw new InvalidArgumentError('It must be HOST:GUEST or HOST:GUEST:ro, with an absolute GUEST');
  }
  return { host: resolve(host), guest, readOnly: access === 'ro' };
}

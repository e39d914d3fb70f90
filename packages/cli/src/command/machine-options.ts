import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Plugin } from '@emu390/core';
import type { HostMount } from '@emu390/host-node';
import { InvalidArgumentError, Option } from 'commander';
import type { DiskImage } from '../disk-images.js';
import type { StandardMachineOptions } from '../standard-machine.js';
import { CommandError, report } from './command-error.js';
import { parseDisk } from './disk-option.js';
import type { ImportModule } from './launcher.js';
import { repeatable, sizeArgument } from './option-values.js';

/** The values of {@link machineOptions}. Most go to the standard machine as they are. */
export interface MachineFlags extends Omit<StandardMachineOptions, 'mounts' | 'disks' | 'warn' | 'plugins'> {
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
    new Option('--cpu <MODEL>', 'z196, zEC12, z13, z14 or z15 (default), then any ,FACILITY=off').env('QEMU_CPU'),
    new Option('--hardware <PRESET>', 'what STHYI tells of: lpar, kvm (default), zvm, zvm-2 or zvm-3'),
    new Option('--engine <ENGINE>', 'how instructions are run; jit by default').choices(['jit', 'interpreter']),
    new Option('--memory <SIZE>', 'memory for all guest processes, up to 4G (default)').argParser(sizeArgument),
    new Option('-r, --kernel-release <RELEASE>', 'the release that uname reports').env('QEMU_UNAME'),
    new Option('--plugin <SPEC>', 'add a plugin by package name or path; repeatable').argParser(repeatable(String)),
    new Option('--without <NAME>', 'leave a standard plugin out; repeatable').argParser(repeatable(String)),
    new Option('--machine <FILE>', 'start from a machine described in JSON or in a module'),
  ];
}

/** Lays the command line over the machine file: its settings win, and its lists come after the file's. */
export async function describeMachine(
  flags: MachineFlags,
  importModule: ImportModule,
): Promise<StandardMachineOptions> {
  const { machine: file, mount = [], disk = [], plugin = [], without = [], ...settings } = flags;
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
    mounts: [...(base.mounts ?? []), ...mount],
    disks: [...(base.disks ?? []), ...disk],
    warn: report,
    plugins: [...(base.plugins ?? []), ...added],
    without: [...(base.without ?? []), ...without],
  };
  if (options.root === undefined) options.libraryPrefix ??= process.env.QEMU_LD_PREFIX || undefined;
  else if (options.libraryPrefix !== undefined)
    throw new CommandError('a machine has a root or a library prefix, not both');
  if (options.disks.length > 0 && options.without.includes('dev-sd')) {
    throw new CommandError('a disk needs the plugin "dev-sd", which is left out');
  }
  checkFolder('root', options.root);
  checkFolder('library prefix', options.libraryPrefix);
  return { ...options, cpu: options.cpu?.replace(QEMU_MODEL_SPELLINGS, (_, model) => model ?? 'z15') };
}

/** qemu names its own best model `qemu` or `max`, and gives real ones a revision and a `-base` form. */
const QEMU_MODEL_SPELLINGS = /^(?:qemu|max|(z\w+)(?:\.\d)?(?:-base)?)(?=,|$)/;

function checkFolder(role: string, path: string | undefined): void {
  if (path === undefined || statSync(path, { throwIfNoEntry: false })?.isDirectory()) return;
  throw new CommandError(`the ${role} ${JSON.stringify(path)} is not a directory; emu390 rootfs create makes one`);
}

function parseMount(text: string): HostMount {
  const [, host, guest, access] = /^(.+):(\/.*?)(?::(ro|rw))?$/s.exec(text) ?? [];
  if (host === undefined || guest.includes(':')) {
    throw new InvalidArgumentError('It must be HOST:GUEST or HOST:GUEST:ro, with an absolute GUEST');
  }
  return { host: resolve(host), guest, readOnly: access === 'ro' };
}

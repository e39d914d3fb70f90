import { existsSync } from 'node:fs';
import { syscallMacros } from '@emu390/compat-syscall-macros';
import { CompositionError, createMachine, type Machine, type Plugin, type RandomSource } from '@emu390/core';
import { type CpuOptions, cpuS390x, type EngineChoice } from '@emu390/cpu-s390x';
import { type EngineX64Options, engineX64 } from '@emu390/engine-x64';
import { type HostMount, hostNode, nodeClock, nodeRandom } from '@emu390/host-node';
import { linux } from '@emu390/linux';
import { guardedStorage } from '@emu390/syscall-gs';
import { type SthyiOptions, sthyi } from '@emu390/syscall-sthyi';
import { type DiskImage, imageDisks } from './disk-images.js';

export interface StandardMachineOptions {
  /** A model and facilities to drop, as in `z14,vx=off`. */
  readonly cpu?: string;
  readonly engine?: EngineChoice;
  /** The folder that keeps the native engine's translations, or false for none. See `engineX64`. */
  readonly cache?: string | false;
  /** Counts the instructions that run in compiled code, which slows that code a little. */
  readonly statistics?: boolean;
  /** See the option of the same name in `cpuS390x`. */
  readonly jitHost?: CpuOptions['jitHost'];
  /** See the option of the same name in `engineX64`. */
  readonly startTranslator?: EngineX64Options['startTranslator'];
  /** Bytes of memory for all guest processes together. */
  readonly memory?: number;
  /** Where the guest's random bytes come from. The host by default. */
  readonly random?: RandomSource;
  readonly kernelRelease?: string;
  /** The mainframe that STHYI and /proc/sysinfo tell of: a preset or a description. */
  readonly hardware?: SthyiOptions['hardware'];
  /** A host folder that becomes `/`. Without it the guest sees the host's files. */
  readonly root?: string;
  /** A host folder in which absolute paths are looked up first. By default, Debian's cross libc if it is installed. */
  readonly libraryPrefix?: string;
  readonly mounts?: readonly HostMount[];
  /** Image files to attach as /dev/sda, /dev/sdb and so on. */
  readonly disks?: readonly DiskImage[];
  /** Told of what is odd but no reason to stop. `console.warn` by default. */
  readonly warn?: (message: string) => void;
  /** Plugins to add. One with the name of a standard plugin replaces it. */
  readonly plugins?: readonly Plugin[];
  /** The names of plugins to leave out. */
  readonly without?: readonly string[];
}

const CROSS_LIBC = '/usr/s390x-linux-gnu';

function standardPlugins(options: StandardMachineOptions): Plugin[] {
  const { cpu, engine, statistics, kernelRelease, root, mounts } = options;
  const libraryPrefix =
    options.libraryPrefix ?? (root === undefined && existsSync(CROSS_LIBC) ? CROSS_LIBC : undefined);
  return [
    engineX64({ cache: options.cache, startTranslator: options.startTranslator }),
    cpuS390x({ cpu, engine, statistics, jitHost: options.jitHost }),
    linux({ release: kernelRelease }),
    hostNode({ root, libraryPrefix, mounts }),
    guardedStorage(),
    sthyi({ hardware: options.hardware }),
    syscallMacros(),
    imageDisks(options.disks ?? [], options.warn),
  ];
}

/**
 * The machine that the `emu390` command runs programs on.
 * @throws CompositionError
 */
export function standardMachine(options: StandardMachineOptions = {}): Machine {
  const { plugins: added = [], without = [], memory, random = nodeRandom } = options;
  const kept = standardPlugins(options).filter((standard) => !added.some(({ name }) => name === standard.name));
  const plugins = [...kept, ...added];
  const names = plugins.map(({ name }) => name);
  const isAmong = (list: readonly string[], name: string): boolean =>
    list.some((other) => other.toLowerCase() === name.toLowerCase());
  const unknown = without.find((name) => !isAmong(names, name));
  if (unknown !== undefined) {
    const message = `there is no plugin "${unknown}" to leave out; the machine has ${names.join(', ')}`;
    throw new CompositionError('missing-plugin', [unknown], message);
  }
  return createMachine({
    plugins: plugins.filter(({ name }) => !isAmong(without, name)),
    memory,
    clock: nodeClock,
    random,
  });
}

import { existsSync } from 'node:fs';
import type { Disposable } from '@emu390/core';
import type { BackgroundTranslator, JitHost } from '@emu390/cpu-s390x';
import { GDB_SERVER, type GdbServer, gdb } from '@emu390/gdb';
import { hostStreams, inheritedDescriptors } from '@emu390/host-node';
import {
  isLaunchError,
  KERNEL,
  type Kernel,
  kernelSignal,
  type LaunchError,
  type Process,
  type RunOptions,
  Signal,
  traceSyscalls,
} from '@emu390/linux';
import { CommandError, Failure, printError, report } from './command-error.js';
import { instantiateTier, prepareWebAssembly, tuneCompiler, tuneJavaScript } from './compiler-tuning.js';
import { describeGuest, type GuestFlags } from './guest-options.js';
import type { Launcher } from './launcher.js';
import { type MachineFlags, openMachine } from './machine-options.js';
import { formatStatistics } from './statistics-report.js';
import { startTranslatorThread } from './translator-thread.js';

const FORWARDED_SIGNALS = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGUSR1', 'SIGUSR2'] as const;
/** These come from the terminal, which means them for the whole job. */
const JOB_SIGNALS: readonly string[] = ['SIGHUP', 'SIGINT', 'SIGQUIT'];
/** Dying of these is the usual end of a pipeline or an interrupt, on which shells are silent too. */
const UNREMARKABLE_SIGNALS: readonly number[] = [Signal.SIGPIPE, Signal.SIGINT];

/** Each is wrapped, so that its module loads only if WebAssembly runs. */
const JIT_HOST: JitHost = {
  beforeWebAssembly: () => prepareWebAssembly(),
  beforeCompiling: () => tuneCompiler(),
  instantiateTier: (tier, instantiate) => instantiateTier(tier, instantiate),
  startTranslator: () => startTranslatorThread('wasm'),
};

function startTranslator(): BackgroundTranslator | undefined {
  tuneJavaScript();
  return startTranslatorThread('native');
}

/** Runs a program on the standard machine. @returns The exit status. */
export async function runGuest(
  command: readonly string[],
  flags: MachineFlags & GuestFlags,
  launcher: Launcher,
): Promise<number> {
  const inherited = inheritedDescriptors();
  if (flags.gdb !== undefined && flags.without?.includes('gdb')) {
    throw new CommandError('-g needs the plugin "gdb", which is left out');
  }
  const plugins = flags.gdb === undefined ? [] : [gdb({ port: flags.gdb })];
  const additions = { jitHost: JIT_HOST, startTranslator, plugins, statistics: flags.stats };
  const { machine, options } = await openMachine(flags, launcher.importModule, additions);
  try {
    const files = options.root === undefined ? inherited : {};
    const guest = describeGuest(command, flags, options);
    const kernel = machine.resolve(KERNEL);
    kernel.events.notice.subscribe(report);
    const { engine } = kernel.cpu;
    if (options.engine === 'native' && engine?.name === 'wasm') report(`using WebAssembly: ${engine.reason}`);
    if (flags.strace) traceSyscalls(kernel, (line) => printError(`${line}\n`));
    const start = kernel.clock.monotonic();
    const status = await runToEnd(kernel, { ...guest, ...hostStreams(), files }, machine.resolveOptional(GDB_SERVER));
    if (flags.stats) printError(formatStatistics(kernel.cpu, kernel.clock.monotonic() - start));
    return status;
  } catch (error) {
    if (!isLaunchError(error)) throw error;
    const cure = cureFor(error, command[0], options.root);
    throw new CommandError(error.message + cure, error.reason === 'not-found' ? Failure.notFound : Failure.cannotRun);
  } finally {
    machine.dispose();
  }
}

function cureFor({ reason }: LaunchError, program: string, root: string | undefined): string {
  if (reason === 'missing-loader')
    return '; give a root that has it with -L DIR or --root DIR (see emu390 rootfs create)';
  const isHostFile = reason === 'not-found' && root !== undefined && existsSync(program);
  return isHostFile ? '; under --root, give its path inside the root, or add its folder with --mount' : '';
}

async function runToEnd(kernel: Kernel, options: RunOptions, gdbServer?: GdbServer): Promise<number> {
  const port = await gdbServer?.listening;
  const { process: guest, finished } = kernel.spawn(options);
  const forwarding = forwardSignals(guest, gdbServer);
  if (port !== undefined) report(`waiting for GDB: target remote 127.0.0.1:${port}`);
  try {
    const { status, signal = 0, crash } = await finished;
    if (crash && !UNREMARKABLE_SIGNALS.includes(signal)) report(crash);
    return status;
  } finally {
    forwarding.dispose();
  }
}

function forwardSignals(guest: Process, gdbServer?: GdbServer): Disposable {
  const { group: job } = guest;
  const forward = (name: (typeof FORWARDED_SIGNALS)[number]): void => {
    // These ask the program to end, so they must not wait for a GDB that may never come.
    if (name === 'SIGTERM' || JOB_SIGNALS.includes(name)) gdbServer?.detach();
    (JOB_SIGNALS.includes(name) && guest.group === job ? job : guest).sendSignal(kernelSignal(Signal[name]));
  };
  for (const name of FORWARDED_SIGNALS) process.on(name, forward);
  return {
    dispose(): void {
      for (const name of FORWARDED_SIGNALS) process.off(name, forward);
    },
  };
}

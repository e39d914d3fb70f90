import { existsSync } from 'node:fs';
import type { BackgroundTranslator, JitHost } from '@emu390/cpu-s390x';
import { GDB_SERVER, type GdbServer, gdb } from '@emu390/gdb';
import { hostStreams, inheritedDescriptors } from '@emu390/host-node';
import {
  type ExitStatus,
  type FileSource,
  isLaunchError,
  KERNEL,
  type Kernel,
  type LaunchError,
  type RunOptions,
  Signal,
  traceSyscalls,
} from '@emu390/linux';
import type { StandardMachineOptions } from '../standard-machine.js';
import { CommandError, Failure, report } from './command-error.js';
import { instantiateTier, prepareWebAssembly, tuneCompiler } from './compiler-tuning.js';
import { describeGuest, type GuestFlags } from './guest-options.js';
import type { Launcher } from './launcher.js';
import { openLog } from './log-file.js';
import { type MachineFlags, openMachine } from './machine-options.js';
import { closedDescriptors } from './process/closed-descriptors.js';
import { endBySignal } from './process/end-by-signal.js';
import { abandonErrorOutput, printError } from './process/error-output.js';
import { handOver } from './process/hand-over.js';
import { ignoredSignals } from './process/ignored-signals.js';
import { SignalForwarding } from './process/signal-forwarding.js';
import { seededRandom } from './seeded-random.js';
import { formatStatistics } from './statistics-report.js';
import { startTranslatorThread } from './translator-thread.js';

/** Dying of these is the usual end of a pipeline or an interrupt, on which shells are silent too. */
const UNREMARKABLE_SIGNALS: readonly number[] = [Signal.SIGPIPE, Signal.SIGINT];

/** Each is wrapped, so that its module loads only if WebAssembly runs. */
const JIT_HOST: JitHost = {
  beforeWebAssembly: () => prepareWebAssembly(),
  beforeCompiling: () => tuneCompiler(),
  instantiateTier: (tier, instantiate) => instantiateTier(tier, instantiate),
  startTranslator: () => startTranslatorThread('wasm'),
};

const startTranslator = (): BackgroundTranslator | undefined => startTranslatorThread('native');

interface Outcome extends ExitStatus {
  readonly wasAskedToEnd: boolean;
}

/** Runs a program on the standard machine. @returns The exit status. */
export async function runGuest(
  command: readonly string[],
  flags: MachineFlags & GuestFlags,
  launcher: Launcher,
): Promise<number> {
  const onClose = (descriptors: readonly number[]): void => handOver(descriptors, neededStreams(flags, options));
  const inherited = flags.root === undefined ? inheritedDescriptors({ onClose }) : {};
  const ignored = ignoredSignals();
  if (flags.gdb !== undefined && flags.without?.includes('gdb')) {
    throw new CommandError('-g needs the plugin "gdb", which is left out');
  }
  const plugins = flags.gdb === undefined ? [] : [gdb({ port: flags.gdb })];
  const random = flags.seed === undefined ? undefined : seededRandom(flags.seed);
  const additions = { jitHost: JIT_HOST, startTranslator, plugins, random, statistics: flags.stats };
  const { machine, options } = await openMachine(flags, launcher.importModule, additions);
  let outcome: Outcome;
  try {
    const files: Record<number, FileSource | null> = options.root === undefined ? inherited : {};
    for (const descriptor of closedDescriptors()) files[descriptor] = null;
    const guest = {
      ...describeGuest(command, flags, options),
      ...hostStreams({ onClose }),
      files,
      ignoredSignals: ignored,
    };
    const kernel = machine.resolve(KERNEL);
    kernel.events.notice.subscribe(report);
    const { engine } = kernel.cpu;
    if (options.engine === 'native' && engine?.name === 'wasm') report(`using WebAssembly: ${engine.reason}`);
    const log = flags.logFile === undefined ? printError : openLog(flags.logFile);
    if (flags.strace) traceSyscalls(kernel, (line) => log(`${line}\n`));
    const start = kernel.clock.monotonic();
    outcome = await runToEnd(kernel, guest, machine.resolveOptional(GDB_SERVER));
    if (flags.stats) printError(formatStatistics(kernel.cpu, kernel.clock.monotonic() - start));
  } catch (error) {
    if (!isLaunchError(error)) throw error;
    const cure = cureFor(error, command[0], options.root, flags.libraryPrefix);
    throw new CommandError(error.message + cure, error.reason === 'not-found' ? Failure.notFound : Failure.cannotRun);
  } finally {
    machine.dispose();
  }
  if (outcome.wasAskedToEnd) abandonErrorOutput();
  return outcome.signal ? endBySignal(outcome.signal) : outcome.code;
}

/** The standard streams that more than the guest writes to. */
function neededStreams({ stats, strace, logFile }: GuestFlags, { plugins = [] }: StandardMachineOptions): number[] {
  if (plugins.length > 0) return [1, 2];
  return stats || (strace && logFile === undefined) ? [2] : [];
}

function cureFor({ reason }: LaunchError, program: string, root?: string, prefix?: string): string {
  if (reason === 'missing-loader' && prefix !== undefined && !existsSync(prefix))
    return `; -L ${prefix} does not exist`;
  if (reason === 'missing-loader')
    return '; give a root that has it with -L DIR or --root DIR (see emu390 rootfs create)';
  const isHostFile = reason === 'not-found' && root !== undefined && existsSync(program);
  return isHostFile ? '; under --root, give its path inside the root, or add its folder with --mount' : '';
}

async function runToEnd(kernel: Kernel, options: RunOptions, gdbServer?: GdbServer): Promise<Outcome> {
  const port = await gdbServer?.listening;
  const { process: guest, finished } = kernel.spawn(options);
  // A program that is asked to end must not wait for a GDB that may never come.
  const forwarding = new SignalForwarding(guest, options.ignoredSignals ?? [], () => gdbServer?.detach());
  if (port !== undefined) report(`waiting for GDB: target remote 127.0.0.1:${port}`);
  try {
    const { status, signal, crash } = await finished;
    if (crash && !UNREMARKABLE_SIGNALS.includes(signal)) report(crash);
    return { code: status, signal, wasAskedToEnd: forwarding.wasAskedToEnd };
  } finally {
    forwarding.dispose();
  }
}

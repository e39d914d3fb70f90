import { Command, type Option } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { CommandError } from './command-error.js';
import { listCpus } from './cpu-listing.js';
import { guestOptions } from './guest-options.js';
import type { Launcher } from './launcher.js';
import { type MachineFlags, machineOptions, openMachine } from './machine-options.js';
import { listPlugins } from './plugin-listing.js';
import { runGuest } from './run-guest.js';

const EPILOGUE = `
Everything after PROGRAM belongs to the guest. Long options may have one dash, as for
qemu-s390x, and QEMU_LD_PREFIX, QEMU_SET_ENV and QEMU_UNSET_ENV stand for -L, -E and -U.

The command ends as the guest does, by its status or its signal. The emulator's own failures
exit 125 (bad options), 126 (cannot run this file) or 127 (not found).

Examples:
  emu390 ./hello
  emu390 rootfs create debian bash coreutils python3
  emu390 --root debian --mount .:/work --cwd /work python3 script.py`;

/** @returns The exit status. */
export async function runCommandLine(args: readonly string[], launcher: Launcher): Promise<number> {
  let status = 0;
  const command = describeCommand(launcher).action(async (guestCommand: string[], flags) => {
    if (flags.cpu === 'help') return printCpus(flags, launcher);
    if (guestCommand.length === 0) throw new CommandError('no program was named; see emu390 --help');
    status = await runGuest(guestCommand, flags, launcher);
  });
  await command.parseAsync(respellQemuOptions(args, command.options), { from: 'user' });
  return status;
}

async function printCpus(flags: MachineFlags, { importModule }: Launcher): Promise<void> {
  const { machine } = await openMachine({ ...flags, cpu: undefined }, importModule);
  process.stdout.write(listCpus(machine));
  machine.dispose();
}

/** All options and subcommands. */
export function describeCommand(launcher: Launcher): Command {
  const command = new Command('emu390')
    .description('Runs an IBM Z (s390x) Linux program.')
    .usage('[options] PROGRAM [ARGS...]')
    .exitOverride()
    .configureOutput({ outputError: () => {} })
    .helpCommand(false)
    .passThroughOptions()
    .addHelpText('after', EPILOGUE)
    .argument('[PROGRAM...]');
  withOptions(command, [...machineOptions(), ...guestOptions()]).version(`emu390 ${manifest.version}`, '--version');
  addPluginsCommand(command, launcher);
  addRootfsCommand(command);
  addSthyiCommand(command, launcher);
  addCflagsCommand(command);
  addCacheCommand(command);
  return command;
}

function withOptions(command: Command, options: readonly Option[]): Command {
  for (const option of options) command.addOption(option);
  return command;
}

function addPluginsCommand(parent: Command, { importModule }: Launcher): void {
  const command = withOptions(parent.command('plugins'), machineOptions())
    .description('list what each plugin of the machine adds')
    .option('--all', 'do not shorten long lists')
    .action(async ({ all = false }) => {
      const { machine } = await openMachine(command.optsWithGlobals<MachineFlags>(), importModule);
      process.stdout.write(listPlugins(machine, all));
      machine.dispose();
    });
}

function addRootfsCommand(parent: Command): void {
  parent
    .command('rootfs')
    .description('make a root for --root or -L')
    .command('create')
    .description('unpack s390x software into a new directory; it needs no privileges')
    .argument('<DIR>', 'a new or empty directory')
    .argument('<SOURCE...>', 'a Debian package name, a .deb, a root tarball, or a docker save or OCI archive')
    .option('--apt-sources <FILE>', "resolve package names from this sources list, not the host's")
    .option('-q, --quiet', 'show no progress')
    .action(async (directory, sources, options) => {
      const { createRoot } = await import('./rootfs/create-root.js');
      await createRoot(directory, sources, options);
    });
}

function addSthyiCommand(parent: Command, { importModule }: Launcher): void {
  const command = withOptions(parent.command('sthyi'), machineOptions())
    .description("print this machine's STHYI response, or one that was saved")
    .argument('[FILE]', 'a saved buffer, raw or in hexadecimal; - is standard input')
    .option('--json', 'print JSON instead of tables')
    .action(async (file: string | undefined, { json = false }) => {
      const { printReport, reportInFile, reportOfMachine } = await import('./plugin-commands.js');
      const flags = command.optsWithGlobals<MachineFlags>();
      const report =
        file === undefined ? reportOfMachine((await openMachine(flags, importModule)).machine) : reportInFile(file);
      printReport(report, json);
    });
}

function addCflagsCommand(parent: Command): void {
  parent
    .command('cflags')
    .description('print the compiler flag that brings back _syscall0 to _syscall6')
    .action(async () => {
      process.stdout.write((await import('./plugin-commands.js')).compilerFlags());
    });
}

function addCacheCommand(parent: Command): void {
  const command = parent
    .command('cache')
    .description('the translations that are kept on disk; EMU390_CACHE names their folder');
  command
    .command('info')
    .description('print where they are and how much room they take')
    .action(async () => {
      process.stdout.write((await import('./cache-command.js')).describeCache());
    });
  command
    .command('clear')
    .description('remove them all')
    .action(async () => (await import('./cache-command.js')).emptyCache());
}

/** qemu takes one dash or two before any option, as in `-cpu` and `--L`. What follows PROGRAM is left alone. */
function respellQemuOptions(args: readonly string[], options: readonly Option[]): string[] {
  const respelled = [...args];
  for (let index = 0; index < args.length && /^--?[^-]/.test(args[index]); index++) {
    const name = args[index].replace(/^--?/, '');
    const option = options.find(({ short, long }) => short === `-${name}` || long === `--${name}`);
    if (option || name === 'help') respelled[index] = option?.long ?? '--help';
    if (option?.required) index++;
  }
  return respelled;
}

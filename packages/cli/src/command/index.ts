import { CommanderError } from 'commander';
import { CommandError, Failure, reasonOf, report } from './command-error.js';
import { runCommandLine } from './command-line.js';
import type { Launcher } from './launcher.js';
import { readPlainRun } from './plain-command-line.js';
import { exactArguments } from './process/raw-text.js';
import { runGuest } from './run-guest.js';

export type { Launcher } from './launcher.js';

/** Runs the `emu390` command, and sets the exit status of this process, or the signal that it will end by. */
export async function main(givenArgs: readonly string[], launcher: Launcher): Promise<void> {
  try {
    const args = exactArguments(givenArgs);
    const plain = readPlainRun(args, process.env);
    process.exitCode = await (plain
      ? runGuest(plain.guestCommand, plain.flags, launcher)
      : runCommandLine(args, launcher));
  } catch (error) {
    process.exitCode = explain(error);
  }
  launcher.keepBytecode?.();
}

function explain(error: unknown): number {
  if (error instanceof CommanderError) {
    if (error.exitCode === 0) return 0;
    const problem = error.message.replace(/^error: /, '').replace('\n', ' ');
    if (error.code !== 'commander.help') report(`${problem.replace(/\.$/, '')}; see emu390 --help`);
    return Failure.badOptions;
  }
  report(reasonOf(error));
  if (process.env.EMU390_DEBUG) console.error(error);
  return error instanceof CommandError ? error.status : Failure.badOptions;
}

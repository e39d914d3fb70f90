import { printError } from './process/error-output.js';

/** The exit statuses of the emulator's own failures. They are those of env(1) and of shells. */
export const Failure = { badOptions: 125, cannotRun: 126, notFound: 127 } as const;

/** A failure whose message gives the cause and the cure. The command prints it as one line. */
export class CommandError extends Error {
  override readonly name: string = 'CommandError';

  constructor(
    message: string,
    readonly status: number = Failure.badOptions,
  ) {
    super(message);
  }
}

/** A bad value of a setting that an option or a machine file may give. */
export class SettingError extends CommandError {
  constructor(
    /** As a machine file spells it. */
    readonly key: string,
    message: string,
  ) {
    super(message);
  }
}

/** An error's message, without the code and the call that Node puts around a system error's. */
export function reasonOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return /^E[A-Z]+: ([^,]+), \w+/.exec(message)?.[1] ?? message;
}

/** Prints one line on standard error. Control characters are escaped, as names from files and guests end up here. */
export function report(message: string): void {
  const escaped = message.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
  printError(`emu390: ${escaped}\n`);
}

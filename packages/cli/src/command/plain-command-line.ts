import { plainGrammar } from './plain-grammar.prebuilt.js';

export interface PlainRun {
  readonly guestCommand: readonly string[];
  readonly flags: Readonly<Record<string, unknown>>;
}

/**
 * Reads the usual lines, such as `--root DIR PROGRAM ARGS`, since loading commander takes longer than a small program.
 * @returns undefined for a line that needs any checking or converting, and so commander.
 */
export function readPlainRun(args: readonly string[], environment: NodeJS.ProcessEnv): PlainRun | undefined {
  const { options, defaults, conflicts, subcommands, variables } = plainGrammar();
  const flags = { ...defaults };
  let index = 0;
  for (; index < args.length && args[index].startsWith('-'); index += 2) {
    const flag: string | undefined = options[args[index]];
    if (flag === undefined) return undefined;
    flags[flag] = args[index + 1];
  }
  const needsCommander =
    index >= args.length ||
    flags.cpu === 'help' ||
    subcommands.includes(args[index]) ||
    variables.some((name) => name in environment) ||
    conflicts.some(([flag, other]) => flag in flags && other in flags);
  return needsCommander ? undefined : { guestCommand: args.slice(index), flags };
}

import type { Option } from 'commander';
import { describeCommand } from './command-line.js';

export interface PlainGrammar {
  /** By spelling, the flag that each plain option sets. */
  readonly options: Record<string, string>;
  /** The flags of a command line with no options. */
  readonly defaults: Record<string, unknown>;
  readonly conflicts: (readonly [flag: string, other: string])[];
  readonly subcommands: string[];
  /** The environment variables that stand for options. */
  readonly variables: string[];
}

/** What commander knows of the command, for reading a plain line without it. The build replaces this with its result. */
export function plainGrammar(): PlainGrammar {
  const command = describeCommand({ importModule: (url) => import(url) });
  const options = command.options as readonly InspectedOption[];
  const spellings = options
    .filter(isPlain)
    .flatMap((option) => [option.short, option.long].flatMap((name) => (name ? [[name, option.attributeName()]] : [])));
  return {
    options: Object.fromEntries(spellings),
    defaults: command.opts(),
    conflicts: options.flatMap((option) =>
      option.conflictsWith.map((other) => [option.attributeName(), other] as const),
    ),
    subcommands: command.commands.flatMap((subcommand) => [subcommand.name(), ...subcommand.aliases()]),
    variables: options.flatMap(({ envVar }) => envVar ?? []),
  };
}

/** With the members that commander's types leave out. */
type InspectedOption = Option & { readonly conflictsWith: string[]; readonly implied?: object };

/** It takes one value, and does nothing but keep that as it is. */
function isPlain({ required, variadic, parseArg, implied }: InspectedOption): boolean {
  return required && !variadic && !parseArg && !implied;
}

// Node decodes what the process was started with as UTF-8. Where that has lost bytes, Linux still has them.
import { readFileSync, realpathSync } from 'node:fs';
import { decodeExactly } from '@emu390/linux';

const isDamaged = (text: string | undefined): boolean => text?.includes('\ufffd') ?? false;
const asNodeHasIt = (raw: string): string => Buffer.from(raw, 'latin1').toString();

function stringsIn(file: 'cmdline' | 'environ'): string[] {
  try {
    return readFileSync(`/proc/self/${file}`, 'latin1').split('\0').slice(0, -1);
  } catch {
    return [];
  }
}

/** @param args The last arguments of this process. */
export function exactArguments(args: readonly string[]): readonly string[] {
  if (!args.some(isDamaged)) return args;
  const raw = stringsIn('cmdline').slice(-args.length);
  return args.map((arg, index) => (raw[index] && asNodeHasIt(raw[index]) === arg ? decodeExactly(raw[index]) : arg));
}

export function exactEnvironment(): NodeJS.ProcessEnv {
  // Unlike Object.keys, this also lists the names that Node cannot look up.
  const entries = Object.getOwnPropertyNames(process.env).map((name) => [name, process.env[name]] as const);
  if (!entries.some(([name, value]) => isDamaged(name) || isDamaged(value))) return Object.fromEntries(entries);
  const exact = stringsIn('environ').flatMap((raw) => {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(raw) ?? [];
    const isCurrent = name && (isDamaged(asNodeHasIt(name)) || process.env[asNodeHasIt(name)] === asNodeHasIt(value));
    return isCurrent ? [[decodeExactly(name), decodeExactly(value)] as const] : [];
  });
  return Object.fromEntries([...entries, ...exact]);
}

export function exactWorkingDirectory(): string {
  const directory = process.cwd();
  return isDamaged(directory) ? decodeExactly(realpathSync.native('.', 'latin1')) : directory;
}

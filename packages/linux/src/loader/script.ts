import { type ByteString, toByteString } from '../abi/byte-string.js';
import { ExecError } from './launch-error.js';

/** Linux reads this much of a file to learn its format. */
export const PREFIX_LENGTH = 256;

/** What a `#!` line asks for: the interpreter, and all the rest of the line as one argument. */
export type ScriptLine = readonly [interpreter: ByteString] | readonly [interpreter: ByteString, argument: ByteString];

const OTHER_FORMATS: readonly (readonly [start: RegExp, description: string])[] = [
  [/^\xef\xbb\xbf#!/, 'the script has a byte-order mark before its #! line; save it without one'],
  [/^(\xff\xfe#|\xfe\xff\0#)/, 'the script is saved as UTF-16; save it as UTF-8'],
  [/^MZ/, 'it is a Windows program, not an s390x Linux one'],
  [/^(\xcf\xfa\xed\xfe|\xca\xfe\xba\xbe)/, 'it is a macOS program or a Java class, not an s390x Linux program'],
  [/^!<arch>/, 'it is an archive or a Debian package, not a program'],
];

/** @throws ExecError unless `prefix` starts with a sound `#!` line. */
export function parseScriptLine(prefix: Uint8Array): ScriptLine {
  const text = toByteString(prefix);
  if (!text.startsWith('#!')) throw new ExecError(describeUnknown(text));
  const [line] = text.slice(2, PREFIX_LENGTH - 1).split(/[\n\0]/, 1);
  const [, interpreter, gap, argument] = /^[ \t]*([^ \t]*)([ \t]*)(.*?)[ \t]*$/s.exec(line) ?? [];
  if (!interpreter) throw new ExecError('its #! line names no interpreter');
  if (line.length === PREFIX_LENGTH - 3 && !gap && /[^ \t\n\0]$/.test(text))
    throw new ExecError('its #! line is too long');
  return argument ? [interpreter, argument] : [interpreter];
}

function describeUnknown(text: ByteString): string {
  if (text === '') return 'the file is empty';
  if ('\x7fELF'.startsWith(text)) return 'the file is truncated in its ELF header';
  const known = OTHER_FORMATS.find(([start]) => start.test(text));
  return known?.[1] ?? 'it is neither an ELF program nor a script that starts with #!';
}

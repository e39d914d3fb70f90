import type { GuestMemory } from '@emu390/core';
import { type ByteString, escapeBytes, toByteString } from '../../abi/byte-string.js';

/** Named constants, such as `{ O_RDONLY: 0, O_WRONLY: 1 }`. */
export type Constants = Readonly<Record<string, number>>;

/** A trace shows this many bytes of a buffer. */
const SHOWN_BYTES = 32;

export const hex = (value: number | bigint): string => `0x${value.toString(16)}`;
export const quote = (text: ByteString): string => `"${escapeBytes(text)}"`;
export const formatPointer = (address: number | bigint): string => (address ? hex(address) : 'NULL');

export function formatBuffer(memory: GuestMemory, address: number, length: number): string {
  const shown = quote(toByteString(memory.read(address, Math.max(0, Math.min(length, SHOWN_BYTES)))));
  return length > SHOWN_BYTES ? `${shown}...` : shown;
}

export function formatChoice(value: number, constants: Constants): string {
  return Object.keys(constants).find((name) => constants[name] === value) ?? String(value);
}

/** Constants are tried in order, so list one of several bits before its parts. */
export function formatFlags(value: number, constants: Constants): string {
  const names: string[] = [];
  let rest = value;
  for (const [name, bits] of Object.entries(constants)) {
    if (bits === 0 || (rest & bits) !== (bits | 0)) continue;
    names.push(name);
    rest &= ~bits;
  }
  if (rest !== 0) names.push(hex(rest >>> 0));
  return names.join('|') || formatChoice(0, constants);
}

/** Shows what a structure decodes to. */
export function formatValue(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'bigint') return hex(value);
  if (Array.isArray(value)) return `[${value.map(formatValue).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return String(value);
  const members = Object.entries(value).filter(([, member]) => !ArrayBuffer.isView(member));
  return `{${members.map(([name, member]) => `${name}=${formatValue(member)}`).join(', ')}}`;
}

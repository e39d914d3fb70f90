import { InvalidArgumentError } from 'commander';
import { parseSize, SIZE_FORMAT } from './config/sizes.js';

/** Makes an option collect a list of values. */
export function repeatable<Value>(parse: (text: string) => Value): (text: string, earlier?: Value[]) => Value[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}

export function sizeArgument(text: string): number {
  const bytes = parseSize(text);
  if (bytes === undefined) throw new InvalidArgumentError(`It must be ${SIZE_FORMAT}`);
  return bytes;
}

export function seedArgument(text: string): bigint {
  if (!/^(\d+|0x[\da-f]+)$/i.test(text)) throw new InvalidArgumentError('It must be a whole number');
  return BigInt(text);
}

export function portArgument(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65535) throw new InvalidArgumentError('It must be a port from 0 to 65535');
  return Number(text);
}

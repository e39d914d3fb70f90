import { Errno } from '@emu390/core';
import type { ByteString, HostObject } from '@emu390/linux';
import { checked, cString, tryLibc } from './libc.js';

export type ExtendedAttributes = NonNullable<ReturnType<NonNullable<HostObject['extendedAttributes']>>>;

/** Calls `action` with a descriptor, or with a path whose last step is not to be followed. */
type WithFile = (action: (file: number | Buffer) => number, changes: boolean) => number;

/** No value and no list of names is longer. */
const answer = Buffer.allocUnsafeSlow(65536);

export function hostAttributes(withFile: WithFile): ExtendedAttributes {
  const call = (verb: 'get' | 'list' | 'set' | 'remove', ...args: (number | Uint8Array)[]): number =>
    withFile(
      (file) => {
        const result = tryLibc(`${typeof file === 'number' ? 'f' : 'l'}${verb}xattr`, file, ...args);
        return verb === 'get' && result === -Errno.ENODATA ? result : checked(result);
      },
      verb === 'set' || verb === 'remove',
    );
  return {
    names: (): ByteString[] =>
      answer
        .toString('latin1', 0, call('list', answer, answer.length))
        .split('\0')
        .slice(0, -1),
    get(name: ByteString): Uint8Array | undefined {
      const length = call('get', cString(name), answer, answer.length);
      return length < 0 ? undefined : new Uint8Array(answer.subarray(0, length));
    },
    set(name: ByteString, value: Uint8Array | undefined, flags = 0): void {
      if (value) call('set', cString(name), value, value.length, flags);
      else call('remove', cString(name));
    },
  };
}

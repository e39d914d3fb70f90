// The translation cache holds machine code that the host will run, so a confined guest must have no hand in its files.
import { Errno, fail } from '@emu390/core';
import type { ByteString } from '@emu390/linux';
import type { ExtendedAttributes } from './extended-attributes.js';
import { NodeHandle } from './node-handle.js';

/** Some file systems ignore case. */
export const isCodeFile = (path: ByteString): boolean => /\.emu390-code$/i.test(path);

/** A descriptor that is open only for reading could still change its file, even after the name is gone. */
export class CodeFileHandle extends NodeHandle {
  override setMode(): void {
    fail(Errno.EACCES);
  }

  override setOwner(): void {
    fail(Errno.EACCES);
  }

  override extendedAttributes(): ExtendedAttributes | undefined {
    const attributes = super.extendedAttributes();
    return attributes && { ...attributes, set: (): void => fail(Errno.EACCES) };
  }

  override reopen(): undefined {
    return undefined;
  }
}

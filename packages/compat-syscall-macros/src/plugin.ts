import { type Plugin, type PluginContext, type Token, token } from '@emu390/core';
import { KERNEL, type SyntheticNode, syntheticFile } from '@emu390/linux';
import { SyscallCaller } from './caller.js';
import { overlayHeader } from './header.js';

export interface SyscallMacrosOptions {
  /** Guest folders that a compiler searches before /usr/include. By default, those of GCC and Clang. */
  readonly guestIncludeDirectories?: readonly string[];
}

/** A caller that is root, in `/`. */
export const SYSCALL_CALLER: Token<SyscallCaller> = token('compat-syscall-macros.caller');

const USUAL_DIRECTORIES = ['/usr/local/include', '/usr/include/s390x-linux-gnu'];

/** The `_syscallN` macros for compilers in the guest. It provides {@link SYSCALL_CALLER}. */
export function syscallMacros({ guestIncludeDirectories = USUAL_DIRECTORIES }: SyscallMacrosOptions = {}): Plugin {
  return {
    name: 'compat-syscall-macros',
    description: '_syscall0 to _syscall6, in <linux/unistd.h> for a compiler in the guest and for TypeScript',
    requires: ['linux'],
    activate({ own, provide, resolve }: PluginContext): void {
      const kernel = resolve(KERNEL);
      own(provide(SYSCALL_CALLER, new SyscallCaller(kernel)));
      const header = (): SyntheticNode => syntheticFile(overlayHeader());
      for (const directory of guestIncludeDirectories)
        own(kernel.vfs.addFallback(`${directory}/linux/unistd.h`, header));
    },
  };
}

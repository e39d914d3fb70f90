import { join } from 'node:path';
import { runChecked, scratchFolder } from '../../../test/support/index.js';

export const OBJDUMP = 'x86_64-linux-gnu-objdump';

/** Each instruction of x86-64 code, as objdump reads it. */
export async function disassemble(code) {
  const file = join(scratchFolder({ code }), 'code');
  const listing = await runChecked(OBJDUMP, [
    '-Dz',
    '-b',
    'binary',
    '-mi386:x86-64',
    '-Mintel',
    '--no-show-raw-insn',
    file,
  ]);
  return [...listing.matchAll(/^ *([\da-f]+):\t(.*)$/gm)].map(([, offset, text]) => ({
    offset: Number.parseInt(offset, 16),
    text: text.replace(/ +/g, ' ').trim(),
  }));
}

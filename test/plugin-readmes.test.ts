import { symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, it } from 'vitest';
import {
  CROSS_GCC,
  codeBlocksOf,
  describeWith,
  EMU390,
  REPOSITORY,
  runChecked,
  scratchFolder,
} from './support/index.js';

describeWith([CROSS_GCC], "the examples in a plugin's README", () => {
  it.each(['cpu-s390x', 'engine-x64', 'syscall-gs', 'syscall-sthyi', 'compat-syscall-macros'])(
    'print what %s says they do',
    async (name) => {
      const cwd = scratchFolder();
      symlinkSync(join(REPOSITORY, 'packages/cli/node_modules'), join(cwd, 'node_modules'));
      symlinkSync(EMU390, join(cwd, 'emu390'));
      const options = { cwd, env: { PATH: cwd + delimiter + process.env.PATH } };
      const blocks = codeBlocksOf(`packages/${name}/README.md`);
      expect(blocks.at(-1).language).toBe('text');

      let printed = '';
      for (const { language, code } of blocks) {
        if (language === 'c') writeFileSync(join(cwd, /^\/\* (\S+)/.exec(code)[1]), code);
        else if (language === 'sh') printed = await runChecked('sh', ['-ec', code], options);
        else if (language === 'js')
          printed = await runChecked(process.execPath, ['--input-type=module', '-e', code], options);
        else expect(printed).toBe(code);
      }
    },
  );
});

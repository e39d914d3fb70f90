import { expect } from 'vitest';
import {
  CROSS_GCC,
  crossCompile,
  describeWith,
  emu390,
  itInEachEngine,
  ON_ONE_CORE,
} from '../../../test/support/index.js';

describeWith([CROSS_GCC], 'hot code', () => {
  itInEachEngine('gives exact results when it is patched, and when it faults', async (engine) => {
    const program = await crossCompile(new URL('programs/hot-code.c', import.meta.url), ['-static']);
    const { status, stdout, stderr } = await emu390(['--engine', engine, '--stats', program], {
      env: engine === 'native' ? ON_ONE_CORE : {},
    });
    expect([status, stdout]).toEqual([0, expect.stringMatching(/^\d\d checks, 0 failed\n$/)]);
    expect(Number(stderr.match(/in compiled code.* ([\d.]+)%/)[1]) > 30).toBe(engine !== 'interpreter');
  });
});

import { describe, expect, it } from 'vitest';
import { compile, compilerVersion, DEMOS, readBuilt, sourceDigestOf } from '../examples/demo/demos.js';
import { CROSS_GCC, describeWith, REPOSITORY, run, scratchFolder } from './support/index.js';

const start = (...args) => run(process.execPath, ['examples/demo/start.js', ...args], { cwd: REPOSITORY });

describeWith([CROSS_GCC], 'a committed demo', () => {
  it.each(DEMOS)('$name was built from its present source (if not, npm run build-demos)', (demo) => {
    const built = readBuilt(demo);
    const rebuilt = compile(demo, scratchFolder());
    expect(built.sourceDigest).toBe(sourceDigestOf(demo));
    // Another release of GCC may choose other instructions.
    if (built.compiler === compilerVersion()) expect(built.program.equals(rebuilt)).toBe(true);
  });
});

describe('npm start', () => {
  it('runs every demo', async () => {
    const { status, stdout, stderr } = await start();
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    for (const { title } of DEMOS) expect(stdout).toContain(title);
    expect(stdout).toContain('Hello from Linux on s390x.');
    expect(stdout).toContain('0a 0b 0c 0d: big-endian.');
    expect(stdout).toContain('/dev/sda5: 86016 sectors from sector 45056');
    expect(stdout).toContain('Written to /dev/sda5, and read back through /dev/sda.');
    expect(stdout).toContain('There are 78498 primes below a million.');
    expect(stdout).toMatch(/Event: .* section 5\.\n.*\nLoad 2 gives 0x\w+: "moved by the handler", after 1 event\./);
    expect(stdout).toMatch(
      /^Machine +CPC1 +0 +8\nPartition +LP01 +0 +2\nHypervisor +HOST1 +0 +2\nGuest +LINUX1 +0 +1$/m,
    );
    expect(stdout).toMatch(/Memory: +\d+ MiB free of \d+ MiB\nTasks: +1\n.*returns -1, and errno is 14\./s);
  });

  it('lists the demos when asked for an unknown one', async () => {
    expect(await start('nothing')).toMatchObject({ status: 1, stderr: expect.stringContaining('Choose from: hello') });
  });
});

import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hostNode } from '@emu390/host-node';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { COMPILING_ENGINES, CROSS_GCC, describeWith, ENGINES, scratchFolder } from '../support/index.js';
import { boot, programNamed } from './machine.js';

/** `npm run test:fuzz` raises these. */
const FIRST_SEED = Number(process.env.FUZZ_SEED ?? 1);
const RUNS = Number(process.env.FUZZ_RUNS ?? 20);
const TIMEOUT = 120_000 + RUNS * 2000;
const TIME_LIMIT = 400;

/** A machine whose root has links that point out of it, at a file that must stay as it is. */
function confinedMachine(engine) {
  const folder = scratchFolder({ outside: 'untouched' });
  const [root, outside] = [join(folder, 'root'), join(folder, 'outside')];
  mkdirSync(join(root, 'folder'), { recursive: true });
  writeFileSync(join(root, 'file'), 'content');
  symlinkSync('..', join(root, 'up'));
  symlinkSync(outside, join(root, 'absolute'));
  const snapshot = () => [
    readdirSync(folder),
    readFileSync(outside, 'utf8'),
    statSync(outside).ctimeMs,
    statSync(folder).ctimeMs,
  ];
  const before = snapshot();
  const booted = boot({ memory: 128 * 2 ** 20, cpuOptions: { engine }, plugins: [hostNode({ root })] });
  return { ...booted, expectConfined: () => expect(snapshot()).toEqual(before) };
}

/** How a run ended. Any error other than these two is a crash of the emulator. */
async function outcomeOf(kernel, options) {
  const outcome = await kernel.run({ ...options, timeLimit: TIME_LIMIT }).then(
    ({ status }) => status,
    (error) => {
      if (error.name === 'TimeoutError' || error.name === 'LaunchError') return error.name;
      throw new Error(`the emulator failed on ${options.args}`, { cause: error });
    },
  );
  expect(kernel.tasks.count).toBe(0);
  return outcome;
}

describeWith([CROSS_GCC], 'a hostile guest neither crashes the emulator nor leaves its root', () => {
  it.each([...COMPILING_ENGINES.map((engine) => ['calls', engine]), ...ENGINES.map((engine) => ['bytes', engine])])(
    'with random %s (%s)',
    async (kind, engine) => {
      const program = await programNamed('fuzz');
      let calls = 0;
      for (let seed = FIRST_SEED; seed < FIRST_SEED + RUNS; seed++) {
        const { machine, kernel, expectConfined } = confinedMachine(engine);
        kernel.events.syscallStarted.subscribe(() => calls++);
        await outcomeOf(kernel, { program, args: [kind, String(seed)] });
        machine.dispose();
        expectConfined();
      }
      expect(calls).toBeGreaterThan(RUNS * 100);
    },
    TIMEOUT,
  );

  it.each(COMPILING_ENGINES)(
    'with damaged ELF headers (%s)',
    async (engine) => {
      const HEADERS_LENGTH = 64 + 7 * 56;
      const original = await programNamed('errands');
      const { kernel, expectConfined } = confinedMachine(engine);
      const outcomes = new Set();
      const damage = fc.array(fc.tuple(fc.nat(HEADERS_LENGTH), fc.oneof(fc.constantFrom(0, 0x7f, 0xff), fc.nat(255))), {
        minLength: 1,
        maxLength: 6,
      });
      const length = fc.oneof(
        { weight: 9, arbitrary: fc.constant(original.length) },
        { weight: 1, arbitrary: fc.nat(HEADERS_LENGTH) },
      );
      const property = fc.asyncProperty(damage, length, async (changes, kept) => {
        const program = Uint8Array.from(original.subarray(0, kept));
        for (const [offset, value] of changes) program[offset] = value;
        outcomes.add(await outcomeOf(kernel, { program, args: ['nothing'] }));
        expect(kernel.memory.bytes).toBeLessThan(2 ** 16);
      });
      await fc.assert(property, { seed: FIRST_SEED, numRuns: RUNS * 15 });
      expectConfined();
      expect([...outcomes]).toEqual(expect.arrayContaining([0, 139, 'LaunchError']));
    },
    TIMEOUT,
  );
});

import { expect, it } from 'vitest';
import { compileNatively, crossCompile, type Source } from './compile.js';
import { emu390, type Outcome, qemu, type RunOptions, run } from './run.js';
import { scratchFolder } from './scratch.js';

export const ENGINES = ['interpreter', 'wasm', 'native'] as const;
/** The two that keep the guest's memory in different ways. */
export const COMPILING_ENGINES = ['wasm', 'native'] as const;
export type Engine = (typeof ENGINES)[number];

/** Declares one test for each engine. */
export function itInEachEngine(title: string, body: (engine: Engine) => Promise<void>, timeout?: number): void {
  for (const engine of ENGINES) it(`${title} (${engine})`, () => body(engine), timeout);
}

export interface ComparisonOptions extends Omit<RunOptions, 'cwd'> {
  /** Each engine in turn by default. */
  readonly engine?: Engine | readonly Engine[];
  /** Options for emu390 alone. */
  readonly emulatorOptions?: readonly string[];
  /** Each run starts in a scratch folder of its own that holds these files. */
  readonly files?: Readonly<Record<string, string | Uint8Array>>;
  /** The status that the oracle must exit with, so that two like failures cannot pass. 0 by default. */
  readonly status?: number;
  /** A line that emu390 must add to the oracle's stderr. */
  readonly notice?: RegExp;
}

/** From this status up the guest died of a signal, which every runner reports in its own words. */
const FIRST_SIGNAL_STATUS = 129;

/**
 * Expects emu390 to give the status and output that qemu-s390x gives for the same command line.
 * @returns The outcome under qemu-s390x.
 */
export async function expectSameAsQemu(args: readonly string[], options: ComparisonOptions = {}): Promise<Outcome> {
  const expected = await qemu(args, inScratchFolder(options));
  await expectOutcome(args, expected, options);
  return expected;
}

/**
 * Builds `source` for the host and for s390x, and expects emu390 to give the status and output that the host gives.
 * @returns The outcome on the host.
 */
export async function expectSameAsNative(
  source: Source,
  options: ComparisonOptions & { readonly flags?: readonly string[]; readonly args?: readonly string[] } = {},
): Promise<Outcome> {
  const { flags = ['-static'], args = [] } = options;
  const [native, guest] = await Promise.all([compileNatively(source, flags), crossCompile(source, flags)]);
  const expected = await run(native, args, inScratchFolder(options));
  await expectOutcome([guest, ...args], expected, options);
  return expected;
}

async function expectOutcome(args: readonly string[], expected: Outcome, options: ComparisonOptions): Promise<void> {
  const { engine: engines = ENGINES, emulatorOptions = [], status = 0, notice } = options;
  expect(expected.status, `the oracle's status; it printed:\n${expected.stderr}`).toBe(status);
  for (const engine of [engines].flat()) {
    const actual = await emu390(['--engine', engine, ...emulatorOptions, ...args], inScratchFolder(options));
    if (notice) expect(actual.stderr).toMatch(notice);
    const stderr = notice ? actual.stderr.replace(notice, '') : actual.stderr;
    if (status < FIRST_SIGNAL_STATUS) expect(stderr, `stderr (${engine})`).toBe(expected.stderr);
    expect(actual.stdout, `stdout (${engine})`).toBe(expected.stdout);
    expect(actual.stdoutBytes.equals(expected.stdoutBytes), `the same bytes on stdout (${engine})`).toBe(true);
    expect(actual.status, `status (${engine}); it printed:\n${actual.stderr}`).toBe(status);
  }
}

function inScratchFolder({ input, env, timeout, files }: ComparisonOptions): RunOptions {
  return { input, env, timeout, cwd: scratchFolder(files) };
}

import { crossCompile } from '../../../../../test/support/compile.js';
import type { qemu } from '../../../../../test/support/run.js';
import { BACKGROUND, CODE } from '../arena.js';
import { assemble } from '../encoding.js';
import { Layout, Outcome, type Program, type State } from '../state.js';

/** Far from any address that an edge value could be taken for. */
const RUNNER_ADDRESS = '0x5a35a000';
const BATCH_TIMEOUT = 900_000;

let runner: Promise<string> | undefined;

function words(...values: number[]): Buffer {
  return Buffer.from(Uint32Array.from(values).buffer).swap32();
}

function serializeState({ bytes, patches }: State): Uint8Array[] {
  const parts = patches.flatMap(({ offset, bytes: { length }, bytes }) => [
    words(offset, length),
    bytes,
    Buffer.alloc(-length & 7),
  ]);
  return [bytes, words(0, patches.length), ...parts];
}

function serialize({ code, entry, modifiesItself, states }: Program): Uint8Array[] {
  const load = assemble('LMG', 0, 15, { base: 15 }).bytes();
  const start = Buffer.concat([load, assemble('BRCL', 15, (entry - CODE - load.length) / 2).bytes()]);
  const body = Buffer.concat(states.flatMap(serializeState));
  return [words(body.length, modifiesItself ? 1 : 0), start, code.subarray(start.length), body];
}

function parseOutcomes(output: Buffer): Outcome[] {
  const outcomes: Outcome[] = [];
  for (let start = 0; start + Layout.changes <= output.length; ) {
    const end = start + Layout.changes + output.readUInt32BE(start + Layout.changeCount + 4) * Layout.changeSize;
    if (end <= output.length) outcomes.push(new Outcome(output.subarray(start, end)));
    start = end;
  }
  return outcomes;
}

/**
 * Runs programs inside runner.c, under an emulator's command.
 * @returns For each, its outcomes; or what the emulator said as it died.
 */
export async function runAsGuest(emulator: typeof qemu, programs: readonly Program[]): Promise<(Outcome[] | string)[]> {
  if (programs.length === 0) return [];
  runner ??= crossCompile(new URL('runner.c', import.meta.url), [
    '-static',
    '-msoft-float',
    `-Wl,-Ttext-segment=${RUNNER_ADDRESS}`,
  ]);
  const input = Buffer.concat([BACKGROUND, ...programs.flatMap(serialize)]);
  const { status, stdoutBytes, stderr } = await emulator([await runner], { input, timeout: BATCH_TIMEOUT });
  const outcomes = parseOutcomes(stdoutBytes);
  const results: (Outcome[] | string)[] = [];
  for (const [index, { states }] of programs.entries()) {
    if (outcomes.length < states.length) {
      return [
        ...results,
        `status ${status}: ${stderr.trim()}`,
        ...(await runAsGuest(emulator, programs.slice(index + 1))),
      ];
    }
    results.push(outcomes.splice(0, states.length));
  }
  return results;
}

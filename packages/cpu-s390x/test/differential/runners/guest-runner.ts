import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { crossCompile } from '../../../../../test/support/compile.js';
import { BACKGROUND, CODE } from '../arena.js';
import { assemble } from '../encoding.js';
import { Layout, Outcome, type Program, type State } from '../state.js';

const RUNNER_SOURCE = new URL('runner.c', import.meta.url);
/** It is linked far from any address that an edge value could be taken for. */
const RUNNER_FLAGS = ['-static', '-msoft-float', '-Wl,-Ttext-segment=0x5a35a000'];
const LOAD_REGISTERS = assemble('LMG', 0, 15, { base: 15 }).bytes();

const padded = (length: number): number => (length + 7) & -8;

function sizeOf({ patches }: State): number {
  return patches.reduce((size, { bytes }) => size + 8 + padded(bytes.length), Layout.registersSize + 8);
}

function serialize({ code, entry, modifiesItself, states }: Program): Buffer {
  const statesSize = states.reduce((size, state) => size + sizeOf(state), 0);
  const record = Buffer.alloc(8 + code.length + statesSize);
  let end = 0;
  const putWords = (first: number, second: number): void => {
    end = record.writeUInt32BE(second, record.writeUInt32BE(first, end));
  };
  const putBytes = (bytes: Uint8Array): void => {
    record.set(bytes, end);
    end += padded(bytes.length);
  };
  putWords(statesSize, modifiesItself ? 1 : 0);
  putBytes(code);
  record.set(LOAD_REGISTERS, 8);
  record.set(assemble('BRCL', 15, (entry - CODE - LOAD_REGISTERS.length) / 2).bytes(), 8 + LOAD_REGISTERS.length);
  for (const { bytes, patches } of states) {
    putBytes(bytes);
    putWords(0, patches.length);
    for (const patch of patches) {
      putWords(patch.offset, patch.bytes.length);
      putBytes(patch.bytes);
    }
  }
  return record;
}

/** @returns The number of bytes that held whole outcomes. */
function parseOutcomes(output: Buffer, outcomes: Outcome[]): number {
  let start = 0;
  while (start + Layout.changes <= output.length) {
    const end = start + Layout.changes + output.readUInt32BE(start + Layout.changeCount + 4) * Layout.changeSize;
    if (end > output.length) break;
    outcomes.push(new Outcome(output.subarray(start, end)));
    start = end;
  }
  return start;
}

/** One process of an emulator, with runner.c inside. */
class RunnerProcess {
  readonly outcomes: Outcome[] = [];
  /** Once it has ended: how, and what it printed. */
  epitaph: string | undefined;
  private readonly child: ChildProcessWithoutNullStreams;
  private onNews = (): void => {};

  constructor(command: readonly string[]) {
    this.child = spawn('sh', ['-c', 'ulimit -c 0; exec "$@"', 'sh', ...command]);
    let partial: Buffer = Buffer.alloc(0);
    let printed = '';
    this.child.stdout.on('data', (chunk: Buffer) => {
      const output = partial.length > 0 ? Buffer.concat([partial, chunk]) : chunk;
      partial = output.subarray(parseOutcomes(output, this.outcomes));
      this.onNews();
    });
    this.child.stderr.on('data', (chunk) => {
      printed += chunk;
    });
    this.child.on('close', (code, signal) => {
      this.epitaph = `${signal ?? `status ${code}`}: ${printed.trim()}`;
      this.onNews();
    });
    // Writes fail once it has died, which the epitaph reports.
    this.child.stdin.on('error', () => {}).write(BACKGROUND);
  }

  async run(programs: readonly Program[]): Promise<void> {
    for (const program of programs) this.child.stdin.write(serialize(program));
    const expected = programs.reduce((count, { states }) => count + states.length, 0);
    while (this.outcomes.length < expected && !this.epitaph) {
      await new Promise<void>((resolve) => {
        this.onNews = resolve;
      });
    }
  }

  end(): void {
    this.child.stdin.end();
  }
}

/** Runs programs as a guest of an emulator's command, in one process for as long as that lives. */
export class GuestRunner {
  private current: RunnerProcess | undefined;

  constructor(private readonly command: readonly string[]) {}

  /** @returns For each program, its outcomes; or what the emulator said as it died. */
  async run(programs: readonly Program[]): Promise<(Outcome[] | string)[]> {
    const results: (Outcome[] | string)[] = [];
    while (results.length < programs.length) {
      this.current ??= new RunnerProcess([...this.command, await crossCompile(RUNNER_SOURCE, RUNNER_FLAGS)]);
      const [running, rest] = [this.current, programs.slice(results.length)];
      await running.run(rest);
      for (const { states } of rest) {
        if (running.outcomes.length < states.length) break;
        results.push(running.outcomes.splice(0, states.length));
      }
      if (running.epitaph && results.length < programs.length) results.push(running.epitaph);
      if (running.epitaph) this.current = undefined;
    }
    return results;
  }

  end(): void {
    this.current?.end();
    this.current = undefined;
  }
}

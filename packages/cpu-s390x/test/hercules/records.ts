import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DATA } from '../differential/arena.js';
import type { Case } from '../differential/hints/hint.js';
import { assemble, bareCpu } from '../support/bare-cpu.js';

/** A state before or after one instruction, which is in the first eight bytes. */
const Record = { gprs: 8, fprs: 136, fpc: 264, status: 268, interruption: 272, window: 280 } as const;
/** The storage that a case may use starts at DATA. Hercules sees the low 24 bits of its addresses. */
export const WINDOW_SIZE = 1024;
const RECORD_SIZE = Record.window + WINDOW_SIZE;
const RECORDS = 0x1_0000;
export const RECORDS_PER_RUN = 12_000;
const NO_OPERATION = '0707';

export function recordOf({ encoding, state }: Case): Buffer {
  const record = Buffer.alloc(RECORD_SIZE);
  record.fill(NO_OPERATION, 0, Record.gprs, 'hex').set(encoding.bytes());
  for (let number = 0; number < 16; number++) {
    record.writeBigUInt64BE(state.gpr(number), Record.gprs + 8 * number);
    record.writeBigUInt64BE(state.fpr(number), Record.fprs + 8 * number);
  }
  record.writeUInt32BE(state.fpc, Record.fpc);
  record[Record.status] = (state.cc << 4) | state.programMask;
  record.set(state.read(DATA, WINDOW_SIZE), Record.window);
  return record;
}

/** The machine has one device, a printer, and so opens no socket. */
export function runInHercules(records: readonly Buffer[]): Buffer[] {
  const folder = mkdtempSync(join(tmpdir(), 'emu390-hercules-'));
  const symbols = Object.entries({ RECORDS, WINDOW: DATA % 2 ** 24, WINDOW_SIZE }).map(
    ([name, value]) => `${name} = ${value}`,
  );
  const driver = assemble([...symbols, readFileSync(new URL('driver.s', import.meta.url), 'utf8')].join('\n'));
  const range = [RECORDS, RECORDS + records.length * RECORD_SIZE - 1].map((address) => address.toString(16)).join(' ');
  const files = {
    image: Buffer.concat([driver, Buffer.alloc(RECORDS - driver.length), ...records]),
    'hercules.cnf': 'ARCHMODE z/Arch\nMAINSIZE 16\nNUMCPU 1\nOSTAILOR QUIET\n000E 1403 printer\n',
    'hercules.rc': [
      'loadcore image 0',
      'restart',
      'pause 2',
      'stop',
      'pause 1',
      `savecore results ${range}`,
      'quit',
      '',
    ].join('\n'),
  };
  try {
    for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
    execFileSync('hercules', ['-d'], { cwd: folder, timeout: 60_000, stdio: 'ignore' });
    const results = readFileSync(join(folder, 'results'));
    return records.map((_, index) => results.subarray(index * RECORD_SIZE, (index + 1) * RECORD_SIZE));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const { registers, memory, run } = bareCpu({ engine: 'interpreter' });
memory.map(DATA, WINDOW_SIZE, ['read', 'write']);

export function runHere(start: Buffer): Buffer {
  const record = Buffer.from(start);
  for (let number = 0; number < 16; number++) {
    registers.setGpr(number, record.readBigUInt64BE(Record.gprs + 8 * number));
    registers.setFpr(number, record.readBigUInt64BE(Record.fprs + 8 * number));
  }
  registers.fpc = record.readUInt32BE(Record.fpc);
  [registers.cc, registers.programMask] = [record[Record.status] >> 4, record[Record.status]];
  memory.write(DATA, record.subarray(Record.window));
  const exit = run(record.subarray(0, Record.gprs));
  for (let number = 0; number < 16; number++) {
    record.writeBigUInt64BE(registers.gpr(number), Record.gprs + 8 * number);
    record.writeBigUInt64BE(registers.fpr(number), Record.fprs + 8 * number);
  }
  record.writeUInt32BE(registers.fpc, Record.fpc);
  record[Record.status] = (registers.cc << 4) | registers.programMask;
  record.writeUInt16BE(exit.kind === 'exception' ? exit.code : 0, Record.interruption);
  memory.readInto(DATA, record.subarray(Record.window));
  return record;
}

/** By name: interruption, fpc, cc, r0, f0, and m0 for the first doubleword of storage. */
export function partsOf(record: Buffer): Map<string, string> {
  const hex = (start: number, size: number): string => record.toString('hex', start, start + size);
  const doublewords = (prefix: string, start: number, count: number): [string, string][] =>
    Array.from({ length: count }, (_, number) => [prefix + number, hex(start + 8 * number, 8)]);
  return new Map([
    ['interruption', hex(Record.interruption, 2)],
    ['fpc', hex(Record.fpc, 4)],
    ['cc', `${record[Record.status] >> 4}`],
    ...doublewords('r', Record.gprs, 16),
    ...doublewords('f', Record.fprs, 16),
    ...doublewords('m', Record.window, WINDOW_SIZE / 8),
  ]);
}

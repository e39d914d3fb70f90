import { closeSync, openSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { NO_FRAME, PAGE_SIZE } from '@emu390/core';
import { describe, expect, it } from 'vitest';
import { CROSS_GCC, describeWith, scratchFolder } from '../../../test/support/index.js';
import { assemble, CODE, DATA, NATIVE_ENGINES } from '../../cpu-s390x/test/support/bare-cpu.js';
import { cpuForTest } from './frame-space.js';

const NO_BACKING = expect.objectContaining({ name: 'MemoryFault', reason: 'no-backing' });

/** The second and third page of a file are at DATA, which r1 points at. */
function withMappedFile(options, writable = true) {
  const cpu = cpuForTest(options);
  const path = join(scratchFolder({ file: new Uint8Array(3 * PAGE_SIZE) }), 'file');
  const descriptor = openSync(path, writable ? 'r+' : 'r');
  const frame = cpu.physical.mapFile({ descriptor, position: PAGE_SIZE, writable }, 2);
  closeSync(descriptor);
  const space = cpu.newSpace();
  space.place(CODE);
  space.place(DATA, frame);
  space.place(DATA + PAGE_SIZE, frame - 1);
  cpu.registers.setGpr(1, DATA);
  const load = (body) => space.write(CODE, assemble(`lghi %r3,50; 0: ${body}; brctg %r3,0b; svc 0`));
  const writeAsHost = (bytes) => writeFileSync(path, Buffer.concat([Buffer.alloc(PAGE_SIZE), bytes]), { flag: 'r+' });
  return { ...cpu, path, frame, space, load, writeAsHost, run: () => cpu.runAt(space, CODE) };
}

describeWith([CROSS_GCC], "a host file's pages", () => {
  it('cannot be mapped by the WebAssembly engine', () => {
    expect(withMappedFile({ engine: 'wasm' }).frame).toBe(NO_FRAME);
  });

  describe.each(NATIVE_ENGINES)('in the %s', (_name, options) => {
    it("get the guest's stores, also across their boundary", () => {
      const { load, run, registers, space, path } = withMappedFile(options);
      registers.setGpr(2, 0x6d61696e6672616dn);
      load('stg %r2,4092(%r1)');
      run();
      space.write(DATA + 4100, Buffer.from('es'));
      expect(readFileSync(path).toString('latin1', PAGE_SIZE + 4092, PAGE_SIZE + 4102)).toBe('mainframes');
    });

    it("show the guest the host's writes", () => {
      const { load, run, registers, space, writeAsHost } = withMappedFile(options);
      load('llgc %r2,0(%r1)');
      for (const value of [1, 2]) {
        writeAsHost(Uint8Array.of(value));
        run();
        expect([registers.gpr(2), space.read(DATA, 1)[0]]).toEqual([BigInt(value), value]);
      }
    });

    it('run as the code that the host last wrote', () => {
      const { load, run, registers, writeAsHost } = withMappedFile(options);
      load('basr %r14,%r1');
      for (const value of [1n, 2n]) {
        writeAsHost(assemble(`lghi %r2,${value}; br %r14`));
        run();
        expect(registers.gpr(2)).toBe(value);
      }
    });

    it.each([
      ['lg %r2,0(%r1)', 'read'],
      ['stg %r3,0(%r1)', 'write'],
      ['mvc 0(200,%r1),300(%r1)', expect.any(String)],
      ['ap 0(2,%r1),0(2,%r1)', expect.any(String)],
      ['basr %r14,%r1', expect.any(String)],
    ])('fault in %s while the file is cut short', (body, access) => {
      const { load, run, path, writeAsHost } = withMappedFile(options);
      const contents = body.startsWith('ap') ? Uint8Array.of(0, 0x0c) : assemble('br %r14');
      load(body);
      writeAsHost(contents);
      expect(run().kind).toBe('syscall');
      truncateSync(path, PAGE_SIZE);
      expect(run()).toMatchObject({ kind: 'memory-fault', fault: { access, reason: 'no-backing' } });
      writeAsHost(contents);
      expect(run().kind).toBe('syscall');
    });

    it('leave the thread at the instruction that went past the end, with its registers', () => {
      const { load, run, registers, path } = withMappedFile(options);
      truncateSync(path, 2 * PAGE_SIZE);
      load('aghi %r4,1; lg %r2,0(%r1); la %r1,128(%r1)');
      expect(run()).toMatchObject({ fault: { address: DATA + PAGE_SIZE, reason: 'no-backing' } });
      expect([registers.pc, registers.gpr(4), registers.cc]).toEqual([CODE + 8, 33n, 2]);
    });

    it('cannot be written if the file is open only for reading', () => {
      const { load, run, space } = withMappedFile(options, false);
      load('lg %r2,0(%r1); stg %r3,0(%r1)');
      expect(run()).toMatchObject({ kind: 'memory-fault', fault: { access: 'write', reason: 'no-backing' } });
      expect(() => space.write(DATA, Uint8Array.of(1))).toThrow(NO_BACKING);
    });
  });

  it("fault in the host's own copies once the file is cut short", () => {
    const { physical, frame, path, space } = withMappedFile({ engine: 'native' });
    truncateSync(path, 2 * PAGE_SIZE);
    expect(space.read(DATA, PAGE_SIZE)).toHaveLength(PAGE_SIZE);
    expect(() => physical.read(frame, 4090, new Uint8Array(12))).toThrow(NO_BACKING);
    expect(() => physical.write(frame - 1, 0, new Uint8Array(100))).toThrow(NO_BACKING);
    expect(() => physical.fill(frame - 1, 0, 8, 1)).toThrow(NO_BACKING);
    expect(() => physical.copyFrame(physical.allocate(), frame - 1)).toThrow(NO_BACKING);
    expect(space.lend(DATA + PAGE_SIZE, 8, 'read')).toBeUndefined();
  });

  it('are left alone once their frames are released and used again', () => {
    const { physical, frame, path, writeAsHost } = withMappedFile({ engine: 'native' });
    writeAsHost(Buffer.alloc(2 * PAGE_SIZE, 7));
    const before = readFileSync(path);
    for (const each of [frame, frame - 1]) while (physical.references(each) > 0) physical.release(each);
    const reused = Array.from({ length: 64 }, () => physical.allocate());
    for (const each of reused) physical.fill(each, 0, PAGE_SIZE, 9);
    expect(reused).toContain(frame);
    expect(readFileSync(path).equals(before)).toBe(true);
  });
});

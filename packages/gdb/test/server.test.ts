import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { createMachine, type Plugin } from '@emu390/core';
import { GDB_SERVER, gdb } from '@emu390/gdb';
import { KERNEL, linux } from '@emu390/linux';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { cpuWithEngine } from '../../../test/support/engines.js';
import { CROSS_GCC, describeWith, emu390 } from '../../../test/support/index.js';
import { frame, PACKET_SIZE, PacketReader } from '../src/packets.js';
import { compileSubject, GDB, startEmulator, startGdb } from './support.js';

async function serve(plugins: Plugin[] = []) {
  const program = readFileSync(await compileSubject(['-static']));
  const machine = createMachine({ plugins: [...cpuWithEngine(), linux(), gdb({ port: 0 }), ...plugins] });
  const server = machine.resolve(GDB_SERVER);
  const finished = machine.resolve(KERNEL).run({ program });
  finished.catch(() => {});
  onTestFinished(() => machine.dispose());
  return { server, finished, port: await server.listening };
}

function client(port: number) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true }).setEncoding('latin1');
  onTestFinished(() => void socket.destroy());
  const closed = new Promise((resolve) => socket.on('error', () => {}).on('close', resolve));
  const reader = new PacketReader();
  async function ask(packet: string): Promise<string> {
    socket.write(frame(packet), 'latin1');
    for (;;) {
      const [reply] = [...reader.read((await once(socket, 'data'))[0])];
      if (reply?.kind === 'packet') return reply.text;
    }
  }
  return { socket, closed, ask };
}

describeWith([GDB, CROSS_GCC], 'the server', () => {
  it('shows the registers that a plugin adds', async () => {
    let value: bigint | undefined;
    const set = (_task: unknown, bits: bigint) => {
      value = bits;
    };
    const plugin: Plugin = {
      name: 'counter',
      requires: ['linux'],
      activate({ resolve, own }) {
        own(
          resolve(KERNEL).registerSets.add({
            name: 'com.example.counter',
            registers: [{ name: 'counter', bits: 64, get: () => value, set }],
          }),
        );
      },
    };
    const { port } = await serve([plugin]);
    expect((await startGdb(port, ['print $counter', 'disconnect']).finished).output).toContain('$1 = <unavailable>');
    value = 5n;
    await startGdb(port, ['set $counter = $counter + 1']).finished;
    expect(value).toBe(6n);
  });

  it('answers bad requests with errors', async () => {
    const { ask } = client((await serve()).port);
    expect(await ask('m0,4')).toBe('E0e');
    expect(await ask('mffffffffffffffff,ffffffff')).toBe('E0e');
    expect(await ask('M1000000,4:00')).toBe('E16');
    expect(await ask('pffff')).toBe('E16');
    expect(await ask('Hg7fffffff')).toBe('E03');
    expect(await ask('vCont;?')).toBe('E16');
    expect(await ask('vFile:open:2f746d702f78,201,1b6')).toBe('F-1,1e');
    expect(await ask('vUnheardOf')).toBe('');
  });

  it('survives any request that only looks', async () => {
    const { port, finished } = await serve();
    const { ask } = client(port);
    const verb = fc.constantFrom(
      'm',
      'p',
      'Hg',
      'T',
      'z0,',
      'z2,',
      'qGetTLSAddr:',
      'qSymbol:',
      'QPassSignals:',
      'vFile:pread:',
      'vFile:open:',
      'vFile:fstat:',
      'vFile:readlink:',
      'qXfer:auxv:read::',
    );
    const number = fc.constantFrom('', '0', '1', '-1', 'p1.', '1000000', 'f'.repeat(16), 'f'.repeat(300));
    const packets = fc.sample(fc.tuple(verb, fc.array(number, { minLength: 1, maxLength: 3 })), {
      seed: 390,
      numRuns: 1500,
    });
    await ask('QStartNoAckMode');
    for (const [start, numbers] of packets) await ask(start + numbers.join(','));
    expect(await ask('c')).toBe('W03');
    expect(await finished).toMatchObject({ stdout: '30\n' });
  });

  it('hangs up on other protocols, on endless packets and on a second debugger', async () => {
    const { port } = await serve();
    const first = client(port);
    for (const text of [`POST / HTTP/1.1\r\n\r\n${frame('k')}`, `$${'a'.repeat(2 * PACKET_SIZE)}`]) {
      const stranger = client(port);
      stranger.socket.write(text);
      await stranger.closed;
    }
    expect(await first.ask('?')).toMatch(/^T05/);
    const second = client(port);
    second.socket.write(frame('k'));
    await second.closed;
    expect(await first.ask('c')).toBe('W03');
  });

  it('lets the program run when its embedder detaches', async () => {
    const { server, finished } = await serve();
    server.detach();
    expect(await finished).toMatchObject({ status: 3 });
  });

  it('lets a program that waits for GDB be interrupted', async () => {
    const { child, finished } = await startEmulator([await compileSubject()]);
    child.kill('SIGINT');
    expect(await finished).toMatchObject({ status: 130 });
  });

  it('lets a running program be terminated after its GDB has died', async () => {
    const { child, finished, port, printed } = await startEmulator([await compileSubject(), 'read']);
    const debuggerProcess = startGdb(port, ['continue']);
    await printed(/ready/);
    debuggerProcess.child.kill('SIGKILL');
    await debuggerProcess.finished;
    child.kill('SIGTERM');
    expect(await finished).toMatchObject({ status: 143 });
  });

  it('says what is wrong with a port', async () => {
    const { port } = await serve();
    const program = await compileSubject();
    expect(await emu390(['-g', String(port), program])).toMatchObject({
      status: 125,
      stderr: expect.stringContaining('the port is in use'),
    });
    expect(await emu390(['-g', 'any:1234', program])).toMatchObject({
      status: 125,
      stderr: expect.stringContaining('a port from 0 to 65535'),
    });
  });
});

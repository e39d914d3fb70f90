import { Errno, fail, isMemoryFault, PAGE_SIZE } from '@emu390/core';
import { decodeText, encodeSiginfo, fromByteString, type Task, type ThreadRegister } from '@emu390/linux';
import { fromBinary, fromHexBytes, hex, numberOf, PACKET_SIZE, toHexBytes } from '../packets.js';
import { registerSetsOf } from '../register-sets.js';
import { targetDescription } from '../target-description.js';
import { element } from '../xml.js';
import { type Command, type Context, OK, programPathOf, transfer } from './command.js';

const digitsOf = ({ bits }: ThreadRegister): number => bits / 4;

function readRegister(register: ThreadRegister, task: Task): string {
  const bits = register.get(task);
  return bits === undefined
    ? 'x'.repeat(digitsOf(register))
    : hex(BigInt.asUintN(register.bits, bits), digitsOf(register));
}

/** GDB writes back every register after calling a function, and that must not bring an absent one into being. */
function writeRegister(register: ThreadRegister, task: Task, digits: string): void {
  if (digits === readRegister(register, task)) return;
  if (digits.length !== digitsOf(register) || digits.includes('x')) fail(Errno.EINVAL);
  register.set(task, BigInt(`0x${digits}`));
}

export function registerCommands({ kernel, selection }: Context): Command[] {
  const sets = registerSetsOf(kernel);
  const registers = sets.flatMap((set) => set.registers);
  const numbered = (number: string): ThreadRegister => registers[numberOf(number)] ?? fail(Errno.EINVAL);

  function writeOne(number: string, digits: string): string {
    writeRegister(numbered(number), selection.thread.task, digits);
    return OK;
  }

  function writeAll(digits: string): string {
    if (digits.length !== registers.reduce((sum, register) => sum + digitsOf(register), 0)) fail(Errno.EINVAL);
    let next = 0;
    for (const register of registers) {
      writeRegister(register, selection.thread.task, digits.slice(next, next + digitsOf(register)));
      next += digitsOf(register);
    }
    return OK;
  }

  return [
    transfer('features', (name) => (name === 'target.xml' ? targetDescription(sets) : fail(Errno.ENOENT))),
    [/^g$/, () => registers.map((register) => readRegister(register, selection.thread.task)).join('')],
    [/^G([\da-fx]+)$/, writeAll],
    [/^p([\da-f]+)$/, (number) => readRegister(numbered(number), selection.thread.task)],
    [/^P([\da-f]+)=([\da-fx]+)$/, writeOne],
  ];
}

export function memoryCommands({ selection }: Context): Command[] {
  /** As much as can be read, if that is anything. */
  function read(start: string, length: string): string {
    const { memory } = selection.thread.task;
    const pieces: string[] = [];
    try {
      for (let address = numberOf(start), left = Math.min(numberOf(length), PACKET_SIZE / 2); left > 0; ) {
        const size = Math.min(left, PAGE_SIZE - (address % PAGE_SIZE));
        pieces.push(toHexBytes(memory.read(address, size)));
        address += size;
        left -= size;
      }
    } catch (error) {
      if (!isMemoryFault(error) || pieces.length === 0) throw error;
    }
    return pieces.join('');
  }

  function write(start: string, length: string, bytes: Uint8Array): string {
    if (bytes.length !== numberOf(length)) fail(Errno.EINVAL);
    selection.thread.task.memory.patch(numberOf(start), bytes);
    return OK;
  }

  return [
    [/^m([\da-f]{1,16}),([\da-f]+)$/, read],
    [/^M([\da-f]{1,16}),([\da-f]+):([\da-f]*)$/, (start, length, data) => write(start, length, fromHexBytes(data))],
    [/^X([\da-f]{1,16}),([\da-f]+):(.*)$/s, (start, length, data) => write(start, length, fromBinary(data))],
  ];
}

export function threadCommands({ debuggee, selection }: Context): Command[] {
  function select(id: string): string {
    selection.thread = selection.find(id);
    return OK;
  }

  const describeThreads = (): string =>
    element(
      'threads',
      {},
      debuggee.threads.map((thread) =>
        element('thread', { id: selection.idOf(thread), name: decodeText(thread.task.name) }),
      ),
    );

  return [
    [/^Hg(.+)$/, select],
    [/^Hc(.+)$/, (id) => selection.find(id) && OK],
    [/^T(.+)$/, (id) => selection.find(id) && OK],
    [/^qC$/, () => `QC${selection.idOf(selection.thread)}`],
    [/^qfThreadInfo$/, () => `m${debuggee.threads.map((thread) => selection.idOf(thread)).join(',')}`],
    [/^qsThreadInfo$/, () => 'l'],
    transfer('threads', describeThreads),
    transfer('siginfo', () => encodeSiginfo(selection.thread.signalInfo ?? fail(Errno.ENODATA))),
    transfer('auxv', () => selection.thread.task.memory.auxiliaryVector),
    transfer('exec-file', (pid) => fromByteString(programPathOf(selection.find(`p${pid || 0}`).task))),
  ];
}

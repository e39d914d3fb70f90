import { expect, it } from 'vitest';
import { describeWith } from '../../../test/support/index.js';
import { Random } from '../../cpu-s390x/test/differential/random.js';
import { image } from '../src/image.prebuilt.js';
import { Assembler } from '../src/x64/assembler.js';
import * as tables from '../src/x64/instructions.js';
import { atLabel, If, Label, Memory, NO_REGISTER, RSP, XMM0 } from '../src/x64/operands.js';
import { disassemble, OBJDUMP } from './objdump.js';

const CASES = 60;
const LOW = ['ax', 'cx', 'dx', 'bx', 'sp', 'bp', 'si', 'di'];
const WIDTHS = { 1: 'BYTE', 2: 'WORD', 4: 'DWORD', 8: 'QWORD' };
const EDGES = [0, 1, -1, 127, 128, -128, -129, 255, 32767, -32768, 2 ** 31 - 1, -(2 ** 31)];

const hex = (value, size = 8) => `0x${BigInt.asUintN(size * 8, BigInt(value)).toString(16)}`;

function nameOf(register, size) {
  if (register >= XMM0) return `xmm${register - XMM0}`;
  if (register >= 8) return `r${register}${{ 1: 'b', 2: 'w', 4: 'd', 8: '' }[size]}`;
  return size === 1 ? `${LOW[register].replace('x', '')}l` : { 2: '', 4: 'e', 8: 'r' }[size] + LOW[register];
}

/** Without a size, memory is shown without its width, which the mnemonic then implies. */
function show(operand, size = undefined) {
  if (typeof operand === 'number') return nameOf(operand, size);
  const { base, index, shift, displacement, inSegment } = operand;
  const terms = [
    base !== NO_REGISTER && nameOf(base, 8),
    index !== NO_REGISTER && `${nameOf(index, 8)}*${1 << shift}`,
    displacement !== 0 && hex(displacement),
  ];
  return `${size ? `${WIDTHS[size]} PTR ` : ''}${inSegment ? 'gs:' : ''}[${terms.filter(Boolean).join('+')}]`;
}

/** Undoes objdump's spellings that depend on the encoding, and not on the meaning. */
function normalise(text) {
  return text
    .replace(/^movabs/, 'mov')
    .replace(/([dg]s):(0x\w+)/, '$1:[$2]')
    .replace('ds:', '')
    .replace(/-(0x\w+)\]/, (_, size) => `+${hex(-BigInt(size))}]`)
    .replace(/\+?riz\*\d/, '')
    .replace('[+', '[')
    .replace(/(\+|(?<=\[))0x0\]/, ']');
}

class Draw extends Random {
  register = () => this.below(16);
  xmm = () => XMM0 + this.below(16);
  edge = () => (this.chance(0.7) ? this.pick(EDGES) : this.word() | 0);
  immediate = (size) => Number(BigInt.asIntN(Math.min(size, 4) * 8, BigInt(this.edge())));
  operand = () => (this.chance(0.4) ? this.register() : this.memory());
  vectorOperand = () => (this.chance(0.5) ? this.xmm() : this.memory());
  memory() {
    const base = this.chance(0.9) ? this.register() : NO_REGISTER;
    const drawn = this.register();
    const index = drawn === RSP || this.chance(0.4) ? NO_REGISTER : drawn;
    return new Memory(base, this.edge(), index, index === NO_REGISTER ? 0 : this.below(4), this.chance(0.3));
  }
}

const mnemonicOf = (name) => name.replace(/Store$|Byte$|Word$/, '');
const line = (name, ...operands) => `${mnemonicOf(name)} ${operands.join(',')}`.trim();
const inOrder = (name, register, operand) => (/Store$|^test$/.test(name) ? [operand, register] : [register, operand]);
const sizesOf = (encoding) => (encoding & tables.Field.hasByteForm ? [1, 2, 4, 8] : [4, 8]);
const wideIf = (isWide) => (isWide ? 8 : 4);
const showTransferred = (operand, size) => (typeof operand === 'number' ? nameOf(operand, size) : show(operand));

/** For each table: assembles one of its entries with random operands, and gives the text that it should have. */
const WRITERS = {
  Alu(asm, draw, name, operation) {
    const size = draw.pick([1, 2, 4, 8]);
    const [operand, register, value] = [draw.operand(), draw.register(), draw.immediate(size)];
    if (draw.chance(0.5)) {
      asm.aluImmediate(operation, size, operand, value);
      return line(name, show(operand, size), hex(value, size));
    }
    const [target, source] = draw.chance(0.5) ? [operand, register] : [register, operand];
    asm.alu(operation, size, target, source);
    return line(name, show(target, size), show(source, size));
  },
  Shift(asm, draw, name, operation) {
    const [size, operand] = [draw.pick([2, 4, 8]), draw.operand()];
    const count = draw.chance(0.3) ? undefined : draw.below(64);
    asm.shift(operation, size, operand, count);
    return line(name, show(operand, size), count === undefined ? 'cl' : hex(count));
  },
  General(asm, draw, name, encoding) {
    const size = /movsxd|crc32/.test(name) ? 8 : draw.pick(/movbe/.test(name) ? [2, 4, 8] : sizesOf(encoding));
    const [register, operand] = [draw.register(), /lea|movbe/.test(name) ? draw.memory() : draw.operand()];
    const sourceSize = /Byte/.test(name) ? 1 : /Word/.test(name) ? 2 : name === 'movsxd' ? 4 : size;
    asm.general(encoding, size, register, operand);
    return line(name, ...inOrder(name, show(register, size), show(operand, name === 'lea' ? undefined : sourceSize)));
  },
  Unary(asm, draw, name, encoding) {
    const isAlwaysWide = /call|jmp|push/.test(name);
    const size = isAlwaysWide || name === 'prefetcht0' ? 4 : draw.pick(sizesOf(encoding));
    const operand = name === 'wrgsbase' ? draw.register() : name === 'prefetcht0' ? draw.memory() : draw.operand();
    asm.unary(encoding, size, operand);
    return line(name, show(operand, isAlwaysWide ? 8 : name === 'prefetcht0' ? 1 : size));
  },
  Bits(asm, draw, name, encoding) {
    const [size, ...operands] = [draw.pick([4, 8]), draw.register(), draw.operand(), draw.register()];
    asm.bits(encoding, size, ...operands);
    return line(name, ...operands.map((operand) => show(operand, size)));
  },
  Special(asm, draw, name) {
    const [size, target, source, count] = [draw.pick([4, 8]), draw.register(), draw.operand(), draw.below(64)];
    const [suffix, condition] = draw.pick(Object.entries(If));
    if (name === 'set') {
      asm.set(condition, target);
      return line(name + suffix, show(target, 1));
    }
    if (name === 'cmov') asm.cmov(condition, size, target, source);
    else asm.rorx(size, target, source, count);
    const operands = [show(target, size), show(source, size)];
    return name === 'cmov' ? line(name + suffix, ...operands) : line(name, ...operands, hex(count));
  },
  Vector(asm, draw, name, encoding) {
    const operands = [draw.xmm(), draw.xmm(), draw.vectorOperand()];
    asm.vector(encoding, ...operands);
    return line(name, ...operands.map((operand) => show(operand)));
  },
  VectorWithByte(asm, draw, name, encoding) {
    // With a byte below 32, objdump gives a comparison the name of its predicate.
    const [byte, ...operands] = [32 + draw.below(224), draw.xmm(), draw.xmm(), draw.vectorOperand()];
    asm.vector(encoding, ...operands, byte);
    return line(name, ...operands.map((operand) => show(operand)), hex(byte));
  },
  VectorUnary(asm, draw, name, encoding) {
    const [register, operand] = [draw.xmm(), draw.vectorOperand()];
    asm.vectorUnary(encoding, register, operand);
    return line(name, ...inOrder(name, show(register), show(operand)));
  },
  VectorUnaryWithByte(asm, draw, name, encoding) {
    const [register, operand, byte] = [draw.xmm(), draw.vectorOperand(), draw.below(256)];
    asm.vectorUnary(encoding, register, operand, byte);
    return line(name, show(register), show(operand), hex(byte));
  },
  Transfer(asm, draw, name, encoding) {
    const [register, operand] = [draw.xmm(), draw.operand()];
    asm.vectorUnary(encoding, register, operand);
    return line(name, ...inOrder(name, show(register), showTransferred(operand, wideIf(name.includes('q')))));
  },
  Extract(asm, draw, name, encoding) {
    const [register, operand, lane] = [draw.xmm(), draw.operand(), draw.below(16)];
    asm.vectorUnary(encoding, register, operand, lane);
    return line(name, showTransferred(operand, wideIf(name.endsWith('q'))), show(register), hex(lane));
  },
  Insert(asm, draw, name, encoding) {
    const [target, first, operand] = [draw.xmm(), draw.xmm(), draw.operand()];
    const lanes = name.startsWith('vpinsr') ? [draw.below(16)] : [];
    const isWidened = lanes.length === 0 && draw.chance(0.5);
    asm.vector(encoding | (isWidened ? tables.Field.wide : 0), target, first, operand, ...lanes);
    const source = showTransferred(operand, wideIf(isWidened || name.endsWith('q')));
    return line(name, show(target), show(first), source, ...lanes.map((lane) => hex(lane)));
  },
  ToGeneral(asm, draw, name, encoding) {
    const [target, source, isWide] = [draw.register(), draw.xmm(), name.includes('cvt') && draw.chance(0.5)];
    asm.vectorUnary(encoding | (isWide ? tables.Field.wide : 0), target, source);
    return line(name, show(target, wideIf(isWide)), show(source));
  },
  Predicate(asm, draw, name, predicate) {
    const operands = [draw.xmm(), draw.xmm(), draw.xmm()];
    asm.vector(tables.VectorWithByte.vcmpsd, ...operands, predicate);
    return line(
      `vcmp${{ ne: 'neq', unordered: 'unord' }[name] ?? name}sd`,
      ...operands.map((operand) => show(operand)),
    );
  },
};
const WITHOUT_WIDTHS = /Vector|Transfer|Extract|Insert/;

/** The same for the instructions that have a method and no table. */
const METHODS = {
  mov(asm, draw, size) {
    const pair = [draw.operand(), draw.register()];
    const [target, source] = draw.chance(0.5) ? pair : pair.reverse();
    asm.mov(size, target, source);
    return line('mov', show(target, size), show(source, size));
  },
  'movImmediate to memory'(asm, draw, size) {
    const [target, value] = [draw.memory(), draw.immediate(size)];
    asm.movImmediate(size, target, value);
    return line('mov', show(target, size), hex(value, size));
  },
  'movImmediate to a register'(asm, draw) {
    const target = draw.register();
    const value = draw.pick([draw.edge(), 2 ** 31, 2 ** 32 - 1, 2 ** 32, -(2 ** 31) - 1, -(2n ** 63n), 2n ** 63n - 1n]);
    asm.movImmediate(8, target, value);
    return line('mov', show(target, wideIf(value < 0 || value >= 2 ** 32)), hex(value));
  },
  testImmediate(asm, draw, size) {
    const [operand, value] = [draw.operand(), draw.immediate(size)];
    asm.testImmediate(size, operand, value);
    return line('test', show(operand, size), hex(value, size));
  },
  imulImmediate(asm, draw) {
    const [size, target, source, value] = [draw.pick([4, 8]), draw.register(), draw.operand(), draw.edge()];
    asm.imulImmediate(size, target, source, value);
    return line('imul', show(target, size), show(source, size), hex(value, size));
  },
  bswap(asm, draw) {
    const [size, register] = [draw.pick([4, 8]), draw.register()];
    asm.bswap(size, register);
    return line('bswap', show(register, size));
  },
  'push and pop'(asm, draw) {
    const [name, register] = [draw.pick(['push', 'pop']), draw.register()];
    asm[name](register);
    return line(name, show(register, 8));
  },
  'those without registers'(asm, draw) {
    const [text, name, ...args] = draw.pick([
      ['cdq', 'signFill', 4],
      ['cqo', 'signFill', 8],
      ['ret', 'ret'],
      ['ret 0x108', 'ret', 0x108],
      ...['syscall', 'cpuid', 'xgetbv'].map((name) => [name, name]),
    ]);
    asm[name](...args);
    return text;
  },
};

async function readBack(asm) {
  const listing = (await disassemble(asm.finish())).filter(({ text }) => text !== 'int3');
  // objdump names a prefix that changes nothing.
  return listing.map(({ offset, text }) => ({ offset, text: text.replace(/^rex /, '') }));
}

describeWith([OBJDUMP], 'objdump reads from the assembler', () => {
  const asm = new Assembler();

  it('has a writer here for every table of instructions', () => {
    const ofImmediates = ['Field', 'Rounding'];
    expect([...Object.keys(WRITERS), ...ofImmediates].sort()).toEqual(Object.keys(tables).sort());
  });

  it.each(Object.keys(WRITERS))('each entry of %s, with its operands', async (table) => {
    asm.reset();
    const draw = new Draw(table);
    const expected = Object.entries({ ...tables }[table]).flatMap(([name, encoding]) =>
      Array.from({ length: CASES }, () => WRITERS[table](asm, draw, name, encoding)),
    );
    const texts = (await readBack(asm)).map(({ text }) => normalise(text));
    expect(WITHOUT_WIDTHS.test(table) ? texts.map((text) => text.replace(/\w+ PTR /, '')) : texts).toEqual(expected);
  });

  it.each(Object.keys(METHODS))('%s', async (name) => {
    asm.reset();
    const draw = new Draw(name);
    const expected = Array.from({ length: 5 * CASES }, () => METHODS[name](asm, draw, draw.pick([1, 2, 4, 8])));
    expect((await readBack(asm)).map(({ text }) => normalise(text))).toEqual(expected);
  });

  it('jumps, calls and operands that reach their labels: near and far, ahead and behind, hot and cold', async () => {
    asm.reset();
    const draw = new Draw('labels');
    const labels = Array.from({ length: 400 }, () => new Label());
    const uses = labels.map((label, index) => {
      if (draw.chance(0.1)) asm.switchSection();
      asm.bind(label);
      const target = labels.at((index + draw.below(80) - 50) % labels.length);
      const [suffix, condition] = draw.pick(Object.entries(If));
      const [mnemonic, write] = draw.pick([
        ['jmp', () => asm.jmp(target)],
        ['call', () => asm.call(target)],
        [`j${suffix}`, () => asm.jumpIf(condition, target)],
        ['lea', () => asm.lea(8, draw.register(), atLabel(target))],
        ['cmp', () => asm.aluImmediate(tables.Alu.cmp, draw.pick([1, 2, 4]), atLabel(target), draw.pick([1, 1000]))],
        ['vpshufd', () => asm.vectorUnary(tables.VectorUnaryWithByte.vpshufd, draw.xmm(), atLabel(target), 1)],
      ]);
      write();
      return { label, mnemonic, target };
    });
    const texts = new Map(
      (await readBack(asm)).map(({ offset, text }) => [offset, text.replace(/ .*(?= 0x\w+$)/, '')]),
    );
    const offsetOf = ({ position }) => asm.finalOffset(position);
    expect(uses.map(({ label }) => texts.get(offsetOf(label)))).toEqual(
      uses.map(({ mnemonic, target }) => `${mnemonic} ${hex(offsetOf(target))}`),
    );
  });

  it("nothing but whole, valid instructions in the interpreter's handlers and stitchers", async () => {
    const { code, handlers } = image();
    const [first, last] = [Math.min(...handlers), Math.max(...handlers)];
    // The word before each handler is data.
    const bytes = Buffer.from(code);
    for (const offset of handlers) bytes.fill(0xcc, offset - 4, offset);
    const listing = await disassemble(bytes.subarray(first, last));
    const starts = new Set(listing.map(({ offset }) => first + offset));
    expect(handlers.length).toBeGreaterThan(900);
    expect(listing.filter(({ text }) => /\(bad\)|\.byte/.test(text))).toEqual([]);
    expect(handlers.filter((offset) => offset !== last && !starts.has(offset))).toEqual([]);
  });
});

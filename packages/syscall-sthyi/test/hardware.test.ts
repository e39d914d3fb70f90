import { createMachine, Errno, PHYSICAL_MEMORY } from '@emu390/core';
import { cpuS390x } from '@emu390/cpu-s390x';
import { KERNEL, linux } from '@emu390/linux';
import { decodeSthyi, STHYI, sthyi } from '@emu390/syscall-sthyi';
import { describe, expect, it, onTestFinished } from 'vitest';

function start(options = {}, machineOptions = {}) {
  const machine = createMachine({ plugins: [cpuS390x(), linux(), sthyi(options)], ...machineOptions });
  onTestFinished(() => machine.dispose());
  return { machine, kernel: machine.resolve(KERNEL), service: machine.resolve(STHYI) };
}

const responseOf = (hardware) => Buffer.from(start({ hardware }).service.response());
const zvm = (guest = {}, hypervisor = {}) => ({ hypervisor: { type: 'z/VM', ...hypervisor }, guest });
const KVM = { hypervisor: { type: 'KVM' } };

describe('a hardware description', () => {
  it('puts counts, caps and names where the layout has them', () => {
    const bytes = responseOf({
      machine: { type: '8562', cps: { shared: 3 }, ifls: { shared: 5, dedicated: 2 } },
      partition: {
        group: 'G',
        cps: { shared: 1, weightCap: 0.5 },
        ifls: { dedicated: 2, absoluteCap: 1.33, groupCap: 3 },
      },
      levels: [zvm({ name: 'A$1', pool: 'P', cps: { shared: 1 }, ifls: { shared: 2, cap: 1.5, poolCap: 2 } })],
    });
    const at = (start, end) => bytes.toString('hex', start, end).replace(/.{8}(?!$)/g, '$& ');
    expect(at(4, 32)).toBe('00000001 01100030 00300040 00700038 00a80030 00d80038 00000000');
    expect([at(52, 60), at(68, 72)]).toEqual(['00030000 00050002', 'f8f5f6f2']);
    expect(at(136, 168)).toBe('00008000 00000000 00000000 0001547a c7404040 40404040 00000000 00030000');
    expect(at(172, 176) + at(192, 204)).toBe('0100000000010000 00020000 fe000000');
    expect(at(216, 244)).toBe('40000000 c15bf140 40404040 00010000 00000000 00000000 00020000');
    expect(at(244, 272)).toBe('03000000 00018000 10000000 d7404040 40404040 00000000 00020000');
    expect(decodeSthyi(bytes).partition.ifls.absoluteCap).toBe(1.33);
  });

  it('can hide global performance data', () => {
    const bytes = responseOf({ partition: { globalPerformanceData: false } });
    expect([bytes[0], bytes[48 + 2], bytes[112 + 2], bytes.readUint16BE(48 + 8)]).toEqual([0x80, 0x60, 0xb8, 0]);
  });

  it('has levels for z/VM, but none for KVM', () => {
    const levelsOf = (hardware) => decodeSthyi(responseOf(hardware)).levels.length;
    expect(['lpar', 'kvm', 'zvm', 'zvm-2', 'zvm-3', { levels: [zvm(), KVM] }].map(levelsOf)).toEqual([
      0, 0, 1, 2, 3, 1,
    ]);
  });

  it.each([
    [7, 'the hardware description is 7, but must be an object with the keys preset, machine, partition, levels'],
    [{ machine: [] }, /"machine" .* is \[\], but must be an object/],
    [{ partiton: {} }, /"partiton" .* is not a known key; expected .*partition/],
    [{ machine: { type: '3906' } }, /"machine.type" .* must be "8561" or "8562" on a z15/],
    [{ machine: { type: 8561 } }, /"machine.type" .* is 8561, but must be text of four digits/],
    [{ partition: { name: 'too long a name' } }, /"partition.name" .* 1 to 8 capitals/],
    [{ partition: { ifls: { shared: 1.5 } } }, /"partition.ifls.shared" .* a whole number from 0 to 512/],
    [{ partition: { ifls: { shared: 9 } } }, /"partition.ifls.shared" .* from 0 to 8, which is "machine.ifls.shared"/],
    [{ partition: { ifls: { shared: 0 } } }, /"partition" .* has 0 cores/],
    [{ partition: { ifls: { absoluteCap: Number.NaN } } }, /"partition.ifls.absoluteCap" .* is NaN/],
    [{ partition: { ifls: { groupCap: 1 } } }, /"partition.ifls.groupCap" .* without a "group"/],
    [{ levels: [{}] }, /"levels\[0\].hypervisor" .* is missing/],
    [{ levels: [zvm({}, { type: 'Xen' })] }, /"levels\[0\].hypervisor.type" .* one of "z\/VM", "KVM"/],
    [{ levels: [zvm({}, { ifls: { shared: 3 } })] }, /"levels\[0\].hypervisor.ifls.shared" .* from 0 to 2/],
    [{ levels: [KVM, zvm()] }, /"levels\[1\].hypervisor.type" .* must be "KVM"/],
    [{ levels: [KVM, KVM, KVM, KVM] }, /"levels" .* at most 3/],
    [{ preset: 'kvm', levels: [] }, /"preset" .* left out/],
  ])('is refused if it is %j', (hardware, message) => {
    expect(() => start({ hardware })).toThrow(message);
  });

  it('cannot gain or lose its hypervisor while the machine runs', () => {
    const { service } = start();
    expect(() => service.update('lpar')).toThrow('"levels"');
    service.update('zvm');
    expect(decodeSthyi(service.response()).levels).toHaveLength(1);
  });
});

describe('s390_sthyi', () => {
  it('gives all processes the same response for one second', () => {
    let now = 5000;
    const clock = { monotonic: () => now, realtime: () => now, schedule: () => ({ dispose() {} }) };
    const { kernel, service } = start({}, { clock });
    const nameAt = (time, nextName) => {
      const page = new Uint8Array(4096);
      now = time;
      expect(kernel.createHostProcess().callSync('s390_sthyi', 0, page, null, 0)).toBe(0);
      service.update({ partition: { name: nextName } });
      return decodeSthyi(page).partition.name;
    };
    const names = [nameAt(5000, 'A'), nameAt(5999, 'B'), nameAt(6000, 'C'), nameAt(6999, 'D'), nameAt(9000, 'E')];
    expect(names).toEqual(['LP01', 'LP01', 'B', 'B', 'D']);
  });

  it('gives ENOMEM after EINVAL and EOPNOTSUPP, and before EFAULT', () => {
    const process = start({ failAllocation: () => true }).kernel.createHostProcess();
    const call = (code, flags) => -process.callSync('s390_sthyi', code, null, null, flags);
    expect([call(0, 1), call(1, 0), call(0, 0)]).toEqual([Errno.EINVAL, Errno.EOPNOTSUPP, Errno.ENOMEM]);
  });

  it("gives ENOMEM when the machine's memory is full", () => {
    const { machine, kernel } = start({}, { memory: 16 * 2 ** 20 });
    const process = kernel.createHostProcess();
    kernel.memory.charge(machine.resolve(PHYSICAL_MEMORY).freeFrames * 4096);
    expect(process.callSync('s390_sthyi', 0, null, null, 0)).toBe(-Errno.ENOMEM);
  });
});

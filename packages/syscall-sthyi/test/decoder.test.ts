import { join } from 'node:path';
import { decodeSthyi, formatSthyi, SthyiFormatError } from '@emu390/syscall-sthyi';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { emu390, scratchFolder } from '../../../test/support/index.js';
import { LPAR_RESPONSE, Z_VM_RESPONSE } from './samples.js';

const patched = (offset, hex, original = Z_VM_RESPONSE) => {
  const bytes = Buffer.from(original);
  bytes.write(hex, offset, 'hex');
  return bytes;
};

describe('decodeSthyi', () => {
  it('reads every kind of field, and leaves out those that are not valid', () => {
    expect(decodeSthyi(Z_VM_RESPONSE)).toEqual({
      flags: ['the stack is incomplete'],
      machine: {
        ...{ type: '8561', manufacturer: 'IBM', sequenceCode: '0000000000012345', plant: '83' },
        cps: { shared: 1, dedicated: 2 },
        ifls: { shared: 3, dedicated: 4 },
        ziips: { shared: 5, dedicated: 6 },
      },
      partition: {
        ...{ name: 'PROD', number: 42, group: 'GRP1', flags: ['multithreading'] },
        cps: { shared: 1, dedicated: 0, groupCap: 0 },
        ifls: { shared: 3, dedicated: 1, groupCap: 2.5 },
        ziips: { shared: 2, dedicated: 0, groupCap: 0.3 },
      },
      levels: [
        {
          hypervisor: {
            ...{ name: 'VMHOST', type: 'z/VM', cluster: 'SSI1' },
            flags: ['hard limits go by consumption', 'multithreading'],
            installedFunctions: [0, 1, 2, 3, 4, 5, 6],
            authorizedFunctions: [0, 1],
            cps: { shared: 1, dedicated: 0, threadsPerCore: 1 },
            ifls: { shared: 4, dedicated: 0, threadsPerCore: 2 },
            ziips: { shared: 2, threadsPerCore: 2 },
          },
          guest: {
            ...{ name: 'linux1', pool: 'POOL', poolFlags: ['capacity cap on IFLs'] },
            flags: ['can be relocated', 'hard limit on IFLs', 'IFLs run on threads'],
            cps: { shared: 0, dedicated: 0, dispatchType: 'CP', cap: 0, poolCap: 0 },
            ifls: { shared: 2, dedicated: 0, dispatchType: 'IFL', cap: 1.5, poolCap: 3 },
            ziips: { shared: 1, dispatchType: 'zIIP or CP', cap: 0.5, poolCap: 0 },
          },
        },
      ],
    });
  });

  it('stops at the end of an older, shorter section', () => {
    const { partition } = decodeSthyi(patched(18, '0028'));
    expect([partition.name, partition.group, partition.ziips]).toEqual(['PROD', undefined, undefined]);
  });

  it.each([
    [Z_VM_RESPONSE.subarray(0, 47), 'it has 47 bytes, but the header alone takes 48'],
    [Z_VM_RESPONSE.subarray(0, 200), 'it is cut short: it has 200 bytes, but the header gives 336'],
    [new Uint8Array(4096), 'a total length of 0, which must be from 48 to 4096'],
    [patched(10, '0010'), 'its own length as 16'],
    [patched(7, '04'), 'counts 4 levels, but has room for 3'],
    [patched(7, '02'), 'the hypervisor section of level 2 is missing'],
    [patched(14, '0002'), 'the machine section has only 2 bytes'],
    [patched(26, '0050'), 'the guest section of level 1 ends at byte 344, past the total length of 336'],
    [patched(16, '0078'), 'the partition section at byte 120 overlaps the machine section'],
    [patched(12, '0008'), 'overlaps the header'],
  ])('refuses damaged buffer %#', (bytes, message) => {
    expect(() => decodeSthyi(bytes)).toThrow(message);
  });

  it('gives printable tables or its own error, whatever the bytes', () => {
    const changes = fc.array(fc.tuple(fc.nat(Z_VM_RESPONSE.length - 1), fc.nat(255)), { maxLength: 30 });
    const property = fc.property(changes, (pairs) => {
      const bytes = Uint8Array.from(Z_VM_RESPONSE);
      for (const [offset, byte] of pairs) bytes[offset] = byte;
      let text = '';
      try {
        text = formatSthyi(decodeSthyi(bytes));
      } catch (error) {
        return error instanceof SthyiFormatError;
      }
      return /^[\n -~\ufffd]+$/.test(text) && !/undefined|NaN|object/.test(text);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

describe('emu390 sthyi', () => {
  const decodeFile = (content, ...options) =>
    emu390(['sthyi', ...options, 'saved'], { cwd: scratchFolder({ saved: content }) });

  it("prints this machine's response, which follows --cpu and --hardware", async () => {
    const { stdout } = await emu390(['sthyi', '--cpu', 'z14', '--hardware', 'lpar', '--json']);
    expect(JSON.parse(stdout)).toEqual(decodeSthyi(LPAR_RESPONSE));
  });

  it('prints a saved buffer as tables', async () => {
    const { stdout } = await decodeFile(Z_VM_RESPONSE);
    expect(stdout).toMatch(/^Machine +- +1 +2 +3 +4 +5 +6$/m);
    expect(stdout).toMatch(/^Hypervisor 1 +VMHOST +1 +0 +4 +0 +2 +-$/m);
    expect(stdout).toMatch(/^ +IFL group cap +2.5 cores$/m);
  });

  it('reads hexadecimal text from Windows, and standard input', async () => {
    const lines = Z_VM_RESPONSE.toString('hex').toUpperCase().replace(/.{32}/g, '$&\r\n');
    const runs = [
      decodeFile(Buffer.from(`\ufeff${lines}`, 'utf16le'), '--json'),
      emu390(['sthyi', '--json', '-'], { input: Z_VM_RESPONSE }),
    ];
    for (const { stdout } of await Promise.all(runs)) expect(JSON.parse(stdout)).toEqual(decodeSthyi(Z_VM_RESPONSE));
  });

  it.each([
    [() => decodeFile(''), 'saved is not a STHYI response: it has 0 bytes'],
    [() => decodeFile('00000000: 0000 0000  ....\n'), 'only pairs of hexadecimal digits'],
    [() => emu390(['sthyi', join(scratchFolder(), 'none')]), 'no such file or directory'],
    [() => emu390(['sthyi', '--without', 'syscall-sthyi']), 'this machine has no STHYI'],
    [() => emu390(['sthyi', '--hardware', 'vm']), 'must be one of "lpar", "kvm", "zvm", "zvm-2", "zvm-3"'],
  ])('explains failure %# in one line', async (attempt, message) => {
    const { status, stdout, stderr } = await attempt();
    expect([status, stdout, stderr.split('\n')]).toEqual([125, '', [expect.stringContaining(message), '']]);
  });
});

import { join } from 'node:path';
import { decodeSthyi } from '@emu390/syscall-sthyi';
import { expect, it } from 'vitest';
import {
  CROSS_GCC,
  crossCompile,
  DEBIAN_ROOT,
  describeWith,
  emu390,
  itInEachEngine,
  scratchFolder,
} from '../../../test/support/index.js';
import { KVM_SYSINFO, LPAR_RESPONSE } from './samples.js';

const compile = (name) => crossCompile(new URL(`programs/${name}.c`, import.meta.url), ['-static']);
const machineFile = (machine) => ['--machine', join(scratchFolder({ 'm.json': JSON.stringify(machine) }), 'm.json')];
const valuesOf = (text, key) => [...text.matchAll(new RegExp(`^${key} *: +(.*)`, 'gm'))].map(([, value]) => value);

async function survey(options) {
  const { stdout, status } = await emu390([...options, await compile('survey')]);
  expect(status).toBe(0);
  const [signs, hex, sysinfo, cpuinfo, cpcName] = stdout.split('\f');
  return { signs, response: Buffer.from(hex, 'hex'), sysinfo, cpuinfo, cpcName };
}

describeWith([CROSS_GCC], 'a program that asks about its hardware', () => {
  itInEachEngine('meets every error of the call and of the instruction', async (engine) => {
    const { stdout, status } = await emu390(['--engine', engine, await compile('errors')]);
    expect([stdout, status]).toEqual([expect.stringMatching(/^\d\d+ checks, 0 failed\n$/), 0]);
  });

  it('has the call but not the instruction in an LPAR', async () => {
    expect(await survey(['--cpu', 'z14', '--hardware', 'lpar'])).toMatchObject({
      signs: '74=0 cpus=2,2 function1=ILLOPC call=0',
      response: LPAR_RESPONSE,
      sysinfo: KVM_SYSINFO.slice(0, KVM_SYSINFO.indexOf('\nVM00')),
    });
  });

  it("gets the LPAR's response in a KVM guest", async () => {
    const hardware = { levels: [{ hypervisor: { type: 'KVM' }, guest: { ifls: { shared: 2 } } }] };
    expect(await survey(machineFile({ cpu: 'z14', hardware }))).toMatchObject({
      signs: '74=1 cpus=2,2 function1=3,4 call=0',
      response: LPAR_RESPONSE,
      sysinfo: KVM_SYSINFO,
      cpcName: 'CPC1\n',
    });
  });

  it('finds that all sources agree under three levels of z/VM', async () => {
    const level = (name, shared) => ({ hypervisor: { type: 'z/VM' }, guest: { name, ifls: { shared } } });
    const hardware = {
      machine: { type: '2965', name: 'BIG', sequenceCode: '12F3456' },
      levels: [level('OUTER', 2), level('MIDDLE', 3), level('INNER', 70)],
    };
    const { signs, response, sysinfo, cpuinfo, cpcName } = await survey(machineFile({ cpu: 'z13', hardware }));
    const { machine, levels } = decodeSthyi(response);
    expect(signs).toBe('74=1 cpus=70,70 function1=3,8 call=0');
    expect([machine.type, ...valuesOf(sysinfo, 'Type'), valuesOf(cpuinfo, 'machine')[69]]).toEqual(
      Array(3).fill('2965'),
    );
    expect([machine.name, cpcName]).toEqual(['BIG', 'BIG\n']);
    expect(valuesOf(sysinfo, 'Sequence Code')).toEqual([machine.sequenceCode]);
    expect(cpuinfo).toContain('processor 69: version = FF,  identification = 2F3456,  machine = 2965');
    expect(levels.map(({ guest }) => guest.name)).toEqual(['OUTER', 'MIDDLE', 'INNER']);
    expect(valuesOf(sysinfo, 'VM0. Name')).toEqual(['INNER', 'MIDDLE', 'OUTER']);
    expect(valuesOf(sysinfo, 'VM0. CPUs Total')).toEqual(['70', '3', '2']);
    expect(valuesOf(cpuinfo, '# processors')).toEqual(['70']);
  });

  it('finds no trace of the plugin once it is left out', async () => {
    const { signs, sysinfo, cpuinfo, cpcName } = await survey(['--without', 'syscall-sthyi']);
    expect([signs, sysinfo, cpcName]).toEqual(['74=0 cpus=1,1 function1=ILLOPC call=ENOSYS', '', '']);
    expect(valuesOf(cpuinfo, 'facilities')[0].split(' ')).not.toContain('74');
  });
});

describeWith([DEBIAN_ROOT], "Debian's lscpu", () => {
  it.each([
    ['kvm', '1', 'KVM/Linux'],
    ['zvm', '1', 'z/VM 7.3.0'],
    ['lpar', '2', 'PR/SM'],
  ])('describes the %s preset', async (preset, cpus, hypervisor) => {
    const { stdout, stderr } = await emu390(['--root', DEBIAN_ROOT, '--hardware', preset, 'lscpu']);
    const values = ['Architecture', 'CPU\\(s\\)', 'Machine type', 'Hypervisor'].flatMap((key) => valuesOf(stdout, key));
    expect([stderr, ...values]).toEqual(['', 's390x', cpus, '8561', hypervisor]);
  });
});

import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { common } from './hints/common.js';
import { FAMILIES } from './hints/index.js';

const PAGE = fileURLToPath(new URL('../../../../docs/testing-the-cpu.md', import.meta.url));
const HEADER = '| Instructions | Reason | Compared with qemu |\n| --- | --- | --- |\n';
const MOST_NAMES = 10;

const entries = Object.entries(FAMILIES).flatMap(([family, { rows, hints, deviations }]) => {
  const untestable = hints.flatMap(({ mnemonics, untestable: reason }) => (reason ? [{ mnemonics, reason }] : []));
  return [...deviations, ...untestable].map((deviation) => ({
    family,
    deviation,
    names: rows.map(({ mnemonic }) => mnemonic).filter((mnemonic) => deviation.mnemonics.test(mnemonic)),
  }));
});

function line(subject, { reason, when, parts, kills }) {
  return `| ${subject} | ${reason} | ${when || parts || kills ? 'In all else' : 'No'} |\n`;
}

describe('the deviations from qemu', () => {
  it('each apply to an instruction', () => {
    expect(entries.filter(({ names }) => names.length === 0)).toEqual([]);
  });

  it('are listed in the manual', async () => {
    const lines = entries.map(({ family, deviation, names }) =>
      line(names.length > MOST_NAMES ? `${names.length} of the ${family} family` : names.join(' '), deviation),
    );
    const [prose] = readFileSync(PAGE, 'utf8').split(HEADER);
    const table = [HEADER, ...common.deviations.map((deviation) => line('Any', deviation)), ...lines].join('');
    await expect(prose + table).toMatchFileSnapshot(PAGE);
  });
});

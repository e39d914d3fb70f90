import { expect, it } from 'vitest';
import { COMPILING_ENGINES, DEBIAN_ROOT, describeWith, emu390, inRoot, ON_ONE_CORE } from '../support/index.js';
import { sampleText } from './sample-text.js';

const LUA_SCRIPT = `
  local function fibonacci(n) return n < 2 and n or fibonacci(n - 1) + fibonacci(n - 2) end
  local words = {}
  for i = 1, 50000 do words[i] = tostring(i * 7919 % 50021) end
  table.sort(words)
  print(fibonacci(29), words[#words])`;

async function compiledPercentage(options, [program, ...args], input = '') {
  const command = [...options, '--stats', '-L', DEBIAN_ROOT, inRoot(`/usr/bin/${program}`), ...args];
  const { status, stderr } = await emu390(command, { input, env: options.includes('native') ? ON_ONE_CORE : {} });
  expect(status, stderr).toBe(0);
  const share = stderr.split('\n').find((line) => /compiled/i.test(line) && line.includes('%'));
  expect(share, stderr).toBeDefined();
  return Number(share.match(/([\d.]+) ?%/)[1]);
}

describeWith([DEBIAN_ROOT], '--stats', () => {
  it.each(COMPILING_ENGINES)('shows over 95 per cent of a long lua run in compiled code (%s)', async (engine) => {
    expect(await compiledPercentage(['--engine', engine], ['lua5.4', '-e', LUA_SCRIPT])).toBeGreaterThan(95);
  });

  it.each(COMPILING_ENGINES)('shows over 95 per cent of a long xz run in compiled code (%s)', async (engine) => {
    expect(await compiledPercentage(['--engine', engine], ['xz', '-6'], sampleText(50_000))).toBeGreaterThan(95);
  });

  it('shows none in compiled code under --engine interpreter', async () => {
    expect(await compiledPercentage(['--engine', 'interpreter'], ['xz', '-6'], sampleText(500))).toBe(0);
  });
});

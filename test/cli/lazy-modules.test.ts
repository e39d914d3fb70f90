import { expect, it } from 'vitest';
import { lazyModules } from '../../scripts/lib/lazy-modules.js';

const BUNDLE = `
// a.ts
require("log")("a");
var first = 1, { second } = { second: 2 };

// b.ts
var import_os = require("node:os");
require("log")("b");
var Third = class { first = 3 };

// main.ts
function main(more) {
  return more ? [new Third().first, import_os.EOL] : { first, second };
}
`;

it('runs a module when one of its exports is first used, and only then', () => {
  const { parts, entry } = lazyModules(BUNDLE, () => 0, 'main');
  const [log, loaded] = [[], []];
  const require = (name) => (name === 'log' ? (text) => log.push(text) : log.push(name) && { EOL: '|' });
  const use = (number) => {
    loaded[number >> 10] ??= modules[number >> 10]();
    return loaded[number >> 10][number & 1023];
  };
  const modules = new Function('use', 'require', `return [${parts[0].join(',\n')}]`)(use, require);
  const main = use(entry);
  expect(log).toEqual([]);
  expect([main(false), log.join()]).toEqual([{ first: 1, second: 2 }, 'a']);
  expect([main(true), main(true), log.join()]).toEqual([[3, '|'], [3, '|'], 'a,b,node:os']);
});

it('refuses an export that changes', () => {
  const changing = BUNDLE.replace('// b.ts', 'function count() { first++; }\n// b.ts');
  expect(() => lazyModules(changing, () => 0, 'main')).toThrow('a.ts assigns to its export first');
});

it('writes out our named numbers, so that their module need not run', () => {
  const bundle = `
// packages/a.ts
var SIZE = 8, Kind = { one: 1 };
// packages/main.ts
var main = () => [{ SIZE }, SIZE.toFixed(1), Kind.one];`;
  const [, main] = lazyModules(bundle, () => 0, 'main').parts[0];
  expect(new Function(`return [${main}]`)()[0]()[0]()).toEqual([{ SIZE: 8 }, '8.0', 1]);
});

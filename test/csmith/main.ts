// Compares the checksums of many Csmith programs with qemu's.
import { compareCsmithProgram } from './compare.js';

const [count = 200, firstSeed = 1, ...extra] = process.argv.slice(2).map(Number);
if (extra.length > 0 || ![count, firstSeed].every((number) => Number.isSafeInteger(number) && number > 0)) {
  console.error('usage: npm run test:csmith -- [COUNT [FIRST-SEED]]\nBy default, 200 programs from seed 1.');
  process.exit(2);
}

const tally = { same: 0, different: 0, endless: 0 };
// The second limit ends a run in which qemu finishes nothing.
for (let seed = firstSeed; tally.same + tally.different < count && tally.endless < count + 20; seed++) {
  const { title, expected, differences } = await compareCsmithProgram(seed);
  const verdict = expected === undefined ? 'endless' : differences.length > 0 ? 'different' : 'same';
  tally[verdict]++;
  console.log([`${title}: ${verdict}`, ...differences].join('\n  '));
}
console.log(`${tally.same} gave qemu's checksum and ${tally.different} did not; ${tally.endless} were passed over.`);
process.exitCode = tally.same === count ? 0 : 1;

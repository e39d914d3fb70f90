// Compiles every demo and stores it as text in built/.
import { writeFileSync } from 'node:fs';
import { temporaryFolder } from '../../scripts/lib/temporary-folder.js';
import { builtFileOf, compile, compilerVersion, DEMOS, sourceDigestOf } from './demos.js';

const folder = temporaryFolder();
for (const demo of DEMOS) {
  const program = compile(demo, folder);
  const base64 = program.toString('base64').match(/.{1,100}/g);
  const built = { sourceDigest: sourceDigestOf(demo), compiler: compilerVersion(), base64 };
  writeFileSync(builtFileOf(demo), `${JSON.stringify(built, null, 2)}\n`);
  console.log(`${demo.name}: ${program.length} bytes`);
}

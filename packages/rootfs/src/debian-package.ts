import { type ByteSource, peek, rangeOf } from './byte-source.js';
import { type ConfinedTree, namesOf } from './confined-tree.js';
import { entriesOf, textOfEntry } from './tar/reader.js';
import { unpackTar, type Warn } from './unpack-tar.js';

/** A link that a package's installation script asks `update-alternatives` for. */
export interface Alternative {
  readonly link: string;
  readonly target: string;
  readonly priority: number;
}

const AR_MAGIC = '!<arch>\n';
const AR_HEADER_BYTES = 60;

export function isDebianPackage(file: ByteSource): boolean {
  return peek(file, 0, 32).startsWith(`${AR_MAGIC}debian-binary`);
}

/** Unpacks a .deb. None of its scripts runs. */
export async function unpackDebianPackage(file: ByteSource, tree: ConfinedTree, warn?: Warn): Promise<Alternative[]> {
  const { control = '', postinst = '' } = await readControlFiles(memberOf(file, 'control.tar'));
  const architecture = /^Architecture: *(\S+)/m.exec(control)?.[1];
  if (architecture !== 's390x' && architecture !== 'all') {
    throw new Error(`the package is built for ${architecture ?? 'no architecture'}; get the one for s390x`);
  }
  await unpackTar(memberOf(file, 'data.tar'), tree, 'package', warn);
  return alternativesIn(postinst);
}

function memberOf(file: ByteSource, prefix: string): ByteSource {
  const { size } = file;
  for (let position = AR_MAGIC.length; position + AR_HEADER_BYTES <= size; ) {
    const header = peek(file, position, AR_HEADER_BYTES);
    const [start, length] = [position + AR_HEADER_BYTES, Number(header.slice(48, 58))];
    if (!(Number.isInteger(length) && length > 0 && start + length <= size)) break;
    if (header.startsWith(prefix)) return rangeOf(file, start, length);
    position = start + length + (length % 2);
  }
  throw new Error(`the package is damaged or cut short: it has no whole ${prefix}`);
}

async function readControlFiles(archive: ByteSource): Promise<{ control?: string; postinst?: string }> {
  const texts: { control?: string; postinst?: string } = {};
  for await (const entry of entriesOf(archive)) {
    const name = namesOf(entry.path).join('/');
    if (name === 'control' || name === 'postinst') texts[name] = await textOfEntry(entry);
  }
  return texts;
}

/** Finds the calls whose arguments are spelled out, which is how awk, cc, lua and most others are set up. */
function alternativesIn(script: string): Alternative[] {
  const calls = script
    .replaceAll('\\\n', ' ')
    .matchAll(/--install\s+(\/[\w./+-]+)\s+\S+\s+(\/[\w./+-]+)\s+(-?\d+)(.*)/g);
  return [...calls].flatMap(([, link, target, priority, rest]) => {
    const followers = [...rest.matchAll(/--slave\s+(\/[\w./+-]+)\s+\S+\s+(\/[\w./+-]+)(?!\S)/g)];
    const pairs = [[link, target], ...followers.map((match) => match.slice(1))];
    return pairs.map(([link, target]) => ({ link, target, priority: Number(priority) }));
  });
}

const MAGIC = 'glibc-ld.so.cache1.1';
const HEADER_SIZE = 48;
const ENTRY_SIZE = 24;
const BIG_ENDIAN = 3;
/** A library for glibc on 64-bit s390. */
const LIBRARY_KIND = 0x0403;
const LIBRARY_NAME = /^(lib|ld)[!-~]*\.so(\.[\d.]+)?$/;
const PARTS_OF_A_NAME = /\d+|\D/g;

/** The order that the loader's binary search expects: runs of digits are numbers, and sort after all else. */
function sortKey(name: string): string {
  return name.replace(PARTS_OF_A_NAME, (part) => (part >= '0' && part < ':' ? `\x7f${part.padStart(20, '0')}` : part));
}

/**
 * The contents of /etc/ld.so.cache. Without that file, glibc's loader tries a thousand paths in every process.
 * @param directories Guest paths. Of two libraries with one name, that in the earlier directory is listed.
 */
export function loaderCache(directories: readonly string[], namesIn: (directory: string) => string[]): Buffer {
  const paths = new Map<string, string>();
  for (const directory of directories) {
    for (const name of namesIn(directory)) {
      if (LIBRARY_NAME.test(name) && !paths.has(name)) paths.set(name, `${directory}/${name}\0`);
    }
  }
  const libraries = [...paths]
    .map(([name, path]) => ({ name, path, key: sortKey(name) }))
    .sort((a, b) => (a.key < b.key ? 1 : -1));
  const strings = Buffer.from(libraries.map(({ path }) => path).join(''));
  const table = Buffer.alloc(HEADER_SIZE + ENTRY_SIZE * libraries.length);
  table.write(MAGIC);
  table.writeUInt32BE(libraries.length, 20);
  table.writeUInt32BE(strings.length, 24);
  table.writeUInt8(BIG_ENDIAN, 28);
  let start = table.length;
  for (const [index, { name, path }] of libraries.entries()) {
    const [entry, end] = [HEADER_SIZE + ENTRY_SIZE * index, start + Buffer.byteLength(path)];
    table.writeUInt32BE(LIBRARY_KIND, entry);
    table.writeUInt32BE(end - name.length - 1, entry + 4);
    table.writeUInt32BE(start, entry + 8);
    start = end;
  }
  return Buffer.concat([table, strings]);
}

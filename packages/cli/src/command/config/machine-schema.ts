import * as v from 'valibot';
import { SECTOR_SIZES } from '../disk-option.js';
import { parseSize, SIZE_FORMAT } from './sizes.js';

function described<Schema extends v.GenericSchema>(schema: Schema, description: string) {
  return v.optional(v.pipe(schema, v.description(description)));
}

function keys<Entries extends v.ObjectEntries>(entries: Entries) {
  return v.strictObject(entries, `an object with the keys ${Object.keys(entries).join(', ')}`);
}

const text = (what: string) => v.pipe(v.string(what), v.nonEmpty(what));
const list = <Item extends v.GenericSchema>(item: Item) => v.array(item, 'a list in [ ]');
const flag = v.boolean('true or false');
const path = text('a path');
const size = (description: string) =>
  v.pipe(
    v.union([v.string(), v.number()], SIZE_FORMAT),
    v.description(description),
    v.transform((value) => parseSize(String(value))),
    v.number(SIZE_FORMAT),
  );

const mount = keys({ host: path, guest: path, readOnly: v.optional(flag) });
const disk = keys({
  file: path,
  readOnly: v.optional(flag),
  snapshot: v.optional(flag),
  sector: v.optional(v.picklist(SECTOR_SIZES, `one of ${SECTOR_SIZES.join(', ')}`)),
  raw: v.optional(flag),
});
const plugin = keys({ module: text('a package name or a path'), options: v.optional(v.unknown()) });

/** What a machine file holds. machine.schema.json is made from this. */
export const MACHINE_SCHEMA = keys({
  $schema: v.optional(v.string()),
  cpu: described(text('a model such as "z15"'), 'The CPU model, and facilities to drop: "z14,vx=off".'),
  engine: described(
    v.picklist(['jit', 'native', 'wasm', 'interpreter'], '"jit", "native", "wasm" or "interpreter"'),
    'How instructions are run.',
  ),
  memory: v.optional(size('Memory for all guest processes together: bytes, or a size such as "512M".')),
  kernelRelease: described(text('a release such as "6.1.0"'), 'The kernel release that uname reports.'),
  // The plugin checks it, as some of its rules depend on the CPU model.
  hardware: described(
    v.union([v.string(), v.looseObject({})], 'a preset such as "zvm", or a description in { }'),
    'The mainframe that STHYI tells of: "lpar", "kvm", "zvm", "zvm-2", "zvm-3", or a description.',
  ),
  root: described(path, 'A host folder that becomes /. No other host file is reachable.'),
  libraryPrefix: described(path, 'A host folder in which absolute paths are looked up first.'),
  mounts: described(list(mount), 'Host folders to add.'),
  disks: described(list(disk), 'Raw images to attach as /dev/sda, /dev/sdb and so on.'),
  plugins: described(
    list(v.union([text('a package name or a path'), plugin], 'a package name, a path or { "module", "options" }')),
    'Plugins to add, by package name or path.',
  ),
  without: described(list(text("a plugin's name")), 'Standard plugins to leave out.'),
});

import * as v from 'valibot';
import { type HardwareDescription, HardwareDescriptionError, PRESET_LEVELS, refuseValue } from './description.js';
import { MOST_LEVELS } from './response.js';

/** Of one type in one layer, and of all types in the layer that Linux runs in. */
export const MOST_CORES = 512;
const HIGHEST_PARTITION_NUMBER = 255;

type Schema = v.GenericSchema;

function keys(optional: Record<string, Schema>, required: Record<string, Schema> = {}): Schema {
  const entries = { ...required };
  for (const key in optional) entries[key] = v.optional(optional[key]);
  const allowed = `an object with the keys ${Object.keys(entries).join(', ')}`;
  return v.pipe(
    v.custom((value) => !Array.isArray(value), allowed),
    v.strictObject(entries, allowed),
  );
}

const oneOf = (choices: string[]): Schema =>
  v.pipe(
    v.unknown(),
    v.transform(
      (value) =>
        choices.find((choice) => typeof value === 'string' && choice.toLowerCase() === value.toLowerCase()) ?? value,
    ),
    v.picklist(choices, `one of ${choices.map((c) => `"${c}"`).join(', ')}`),
  );
const matching = (pattern: RegExp, allowed: string): Schema => v.pipe(v.string(allowed), v.regex(pattern, allowed));

function word(longest: number): Schema {
  return matching(new RegExp(`^[A-Z\\d@#$_-]{1,${longest}}$`), `text of 1 to ${longest} capitals, digits or @#$_-`);
}

function between(lowest: number, highest: number, kind: 'whole number' | 'number of cores'): Schema {
  const allowed = `a ${kind} from ${lowest} to ${highest}`;
  const fits = (value: number): boolean =>
    value >= lowest && value <= highest && (kind !== 'whole number' || Number.isInteger(value));
  return v.pipe(v.number(allowed), v.check(fits, allowed));
}

function layer(members: Record<string, Schema>, caps: string[] = [], required?: Record<string, Schema>): Schema {
  const count = between(0, MOST_CORES, 'whole number');
  const capEntries = caps.map((name) => [name, between(0, MOST_CORES, 'number of cores')]);
  const cores = keys({ shared: count, dedicated: count, ...Object.fromEntries(capEntries) });
  return keys({ name: word(8), ...members, cps: cores, ifls: cores }, required);
}

function descriptionSchema(): Schema {
  const level = keys(
    { guest: layer({ pool: word(8) }, ['cap', 'poolCap']) },
    { hypervisor: layer({ cluster: word(8) }, [], { type: oneOf(['z/VM', 'KVM']) }) },
  );
  const levels = `a list of at most ${MOST_LEVELS} levels`;
  return keys({
    preset: oneOf(Object.keys(PRESET_LEVELS)),
    machine: layer({
      type: matching(/^\d{4}$/, 'text of four digits, such as "8561"'),
      manufacturer: word(16),
      model: word(16),
      capacity: word(16),
      sequenceCode: matching(/^[\dA-F]{1,16}$/, 'text of 1 to 16 hexadecimal digits in capitals'),
      plant: word(4),
    }),
    partition: layer(
      {
        number: between(1, HIGHEST_PARTITION_NUMBER, 'whole number'),
        group: word(8),
        globalPerformanceData: v.boolean('true or false'),
      },
      ['weightCap', 'absoluteCap', 'groupCap'],
    ),
    levels: v.pipe(v.array(level, levels), v.maxLength(MOST_LEVELS, levels)),
  });
}

/** Checks each field by itself. A preset's name stands for a description. @throws HardwareDescriptionError */
export function checkFields(input: unknown): HardwareDescription {
  if (typeof input === 'string' && Object.hasOwn(PRESET_LEVELS, input)) return { preset: input } as HardwareDescription;
  const { success, output, issues } = v.safeParse(
    descriptionSchema(),
    typeof input === 'string' ? { preset: input } : input,
  );
  if (success) return output as HardwareDescription;
  const [{ message: allowed, path = [] }] = issues;
  const field = path
    .map(({ key }) => (typeof key === 'number' ? `[${key}]` : `.${key}`))
    .join('')
    .slice(1);
  const last = path.at(-1);
  if (last?.origin !== 'key') return refuseValue(field, last ? last.value : input, allowed);
  const problem = last.value === undefined ? 'is missing' : 'is not a known key';
  throw new HardwareDescriptionError(field, `${problem}; expected ${allowed}`);
}

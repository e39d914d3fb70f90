import type { CpuModel } from './s390x-cpu.js';

/** STFLE bits. */
export const Facility = {
  n3: 0,
  zArchitecture: 1,
  zArchitectureActive: 2,
  storeFacilityList: 7,
  extendedTranslation2: 16,
  messageSecurity: 17,
  longDisplacement: 18,
  fastLongDisplacement: 19,
  extendedImmediate: 21,
  extendedTranslation3: 22,
  extendedTranslation2Enhancement: 24,
  storeClockFast: 25,
  parsingEnhancement: 26,
  extendedTranslation3Enhancement: 30,
  extractCpuTime: 31,
  compareAndSwapAndStore: 32,
  compareAndSwapAndStore2: 33,
  generalInstructionsExtension: 34,
  executeExtensions: 35,
  floatingPointExtension: 37,
  floatingPointSupportEnhancement: 41,
  decimalFloatingPoint: 42,
  fastDecimalFloatingPoint: 43,
  performFloatingPointOperation: 44,
  /** Also high-word, load/store-on-condition, interlocked-access 1 and population count. */
  distinctOperands: 45,
  decimalZonedConversion: 48,
  /** Also execution-hint, load-and-trap and processor-assist. */
  miscellaneous1: 49,
  interlockedAccess2: 52,
  /** Also load-and-zero-rightmost-byte. */
  loadStoreOnCondition2: 53,
  messageSecurity5: 57,
  miscellaneous2: 58,
  miscellaneous3: 61,
  messageSecurity3: 76,
  messageSecurity4: 77,
  decimalPackedConversion: 80,
  vector: 129,
  vectorEnhancements1: 135,
  messageSecurity8: 146,
  vectorEnhancements2: 148,
  messageSecurity9: 155,
} as const;

/** A feature of the CPU that STFLE announces and `NAME=off` drops. */
export interface FacilityDefinition {
  readonly name: string;
  readonly bit: number;
  /** The architecture level of the first model that has it. */
  readonly since: number;
  /** The bit of a facility that it cannot be without. */
  readonly requires?: number;
}

const [Z196, ZEC12, Z13, Z14, Z15] = [9, 10, 11, 12, 13];

export const CPU_MODELS: readonly CpuModel[] = [
  { name: 'z196', platform: 'z196', machineType: 0x2817, architectureLevel: Z196 },
  { name: 'zEC12', platform: 'zEC12', machineType: 0x2827, architectureLevel: ZEC12 },
  { name: 'z13', platform: 'z13', machineType: 0x2964, architectureLevel: Z13 },
  { name: 'z14', platform: 'z14', machineType: 0x3906, architectureLevel: Z14 },
  { name: 'z15', platform: 'z15', machineType: 0x8561, architectureLevel: Z15 },
];

export const DEFAULT_MODEL = 'z15';

/** Names are those that qemu's `-cpu` takes. Only what is implemented is here. */
export const STANDARD_FACILITIES: readonly FacilityDefinition[] = [
  { name: 'esan3', bit: Facility.n3, since: Z196 },
  { name: 'zarch', bit: Facility.zArchitecture, since: Z196 },
  { name: 'zarch-active', bit: Facility.zArchitectureActive, since: Z196 },
  { name: 'stfle', bit: Facility.storeFacilityList, since: Z196 },
  { name: 'etf2', bit: Facility.extendedTranslation2, since: Z196 },
  { name: 'msa-base', bit: Facility.messageSecurity, since: Z196 },
  { name: 'ldisp', bit: Facility.longDisplacement, since: Z196 },
  { name: 'ldisphp', bit: Facility.fastLongDisplacement, since: Z196, requires: Facility.longDisplacement },
  { name: 'eimm', bit: Facility.extendedImmediate, since: Z196 },
  { name: 'etf3', bit: Facility.extendedTranslation3, since: Z196 },
  { name: 'etf2eh', bit: Facility.extendedTranslation2Enhancement, since: Z196 },
  { name: 'stckf', bit: Facility.storeClockFast, since: Z196 },
  { name: 'parseh', bit: Facility.parsingEnhancement, since: Z196 },
  { name: 'etf3eh', bit: Facility.extendedTranslation3Enhancement, since: Z196 },
  { name: 'ectg', bit: Facility.extractCpuTime, since: Z196 },
  { name: 'csst', bit: Facility.compareAndSwapAndStore, since: Z196 },
  { name: 'csst2', bit: Facility.compareAndSwapAndStore2, since: Z196, requires: Facility.compareAndSwapAndStore },
  { name: 'ginste', bit: Facility.generalInstructionsExtension, since: Z196 },
  { name: 'exrl', bit: Facility.executeExtensions, since: Z196 },
  { name: 'fpe', bit: Facility.floatingPointExtension, since: Z196 },
  { name: 'fpseh', bit: Facility.floatingPointSupportEnhancement, since: Z196 },
  { name: 'dfp', bit: Facility.decimalFloatingPoint, since: Z196 },
  { name: 'dfphp', bit: Facility.fastDecimalFloatingPoint, since: Z196, requires: Facility.decimalFloatingPoint },
  { name: 'pfpo', bit: Facility.performFloatingPointOperation, since: Z196 },
  { name: 'stfle45', bit: Facility.distinctOperands, since: Z196 },
  { name: 'msa3-base', bit: Facility.messageSecurity3, since: Z196, requires: Facility.messageSecurity },
  { name: 'msa4-base', bit: Facility.messageSecurity4, since: Z196, requires: Facility.messageSecurity3 },
  { name: 'dfpzc', bit: Facility.decimalZonedConversion, since: ZEC12, requires: Facility.decimalFloatingPoint },
  { name: 'stfle49', bit: Facility.miscellaneous1, since: ZEC12 },
  { name: 'iacc2', bit: Facility.interlockedAccess2, since: ZEC12 },
  { name: 'stfle53', bit: Facility.loadStoreOnCondition2, since: Z13 },
  { name: 'msa5-base', bit: Facility.messageSecurity5, since: Z13, requires: Facility.messageSecurity4 },
  { name: 'dfppc', bit: Facility.decimalPackedConversion, since: Z13, requires: Facility.decimalFloatingPoint },
  { name: 'vx', bit: Facility.vector, since: Z13 },
  { name: 'minste2', bit: Facility.miscellaneous2, since: Z14 },
  { name: 'vxeh', bit: Facility.vectorEnhancements1, since: Z14, requires: Facility.vector },
  { name: 'msa8-base', bit: Facility.messageSecurity8, since: Z14, requires: Facility.messageSecurity4 },
  { name: 'minste3', bit: Facility.miscellaneous3, since: Z15 },
  { name: 'vxeh2', bit: Facility.vectorEnhancements2, since: Z15, requires: Facility.vectorEnhancements1 },
  { name: 'msa9-base', bit: Facility.messageSecurity9, since: Z15, requires: Facility.messageSecurity4 },
];

/** /proc/cpuinfo's words for facilities that qemu names otherwise, and qemu's names for groups of functions. */
const ALIASES: Readonly<Record<string, string>> = {
  vxe: 'vxeh',
  vxe2: 'vxeh2',
  msa: 'msa-base',
  msa3: 'msa3-base',
  msa4: 'msa4-base',
  msa5: 'msa5-base',
  msa8: 'msa8-base',
  msa9: 'msa9-base',
};

/** qemu's other names for these machines, and for its own best one. */
// biome-ignore format: a table
const MODEL_ALIASES: Readonly<Record<string, string>> = {
  z114: 'z196', zbc12: 'zec12', z13s: 'z13', z14zr1: 'z14', gen15a: 'z15', gen15b: 'z15', max: 'z15', qemu: 'z15',
};

/** Facilities of real machines that this CPU may lack. Switching one off asks for nothing. */
const MAYBE_ABSENT =
  /^(msa\d*|esort|deflate|plo|tods)(-\w+)*$|^(hfpm|hfpue|mvcos|cmpsceh|c?te|ri|gs|sthyi|vxpd(eh2?)?|nnpa|etoken|bpb|ppa15|iep|sema|edat2?|mepoch|zpci|ap)$/;

const SWITCH = /^([\w-]+)(?:=(?:on|true|yes|y|(off|false|no|n)))?$/;

export interface CpuChoice {
  readonly model: CpuModel;
  /** The names of the facilities that were switched off. */
  readonly dropped: ReadonlySet<string>;
  /** The names of those that were switched on, which the CPU must then have. */
  readonly demanded: ReadonlySet<string>;
}

/** Reads `MODEL[,FACILITY=on|off]...`. Plugins add facilities, so their names are checked later. */
export function parseCpuChoice(text: string): CpuChoice {
  const [name, ...switches] = text.split(',').map((part) => part.trim());
  const unalias = (aliases: typeof ALIASES, key: string): string => (Object.hasOwn(aliases, key) ? aliases[key] : key);
  // qemu gives each machine revisions and a `-base` form.
  const machine = unalias(MODEL_ALIASES, name.toLowerCase().replace(/(\.\d)?(-base)?$/, ''));
  const model = CPU_MODELS.find((known) => known.name.toLowerCase() === machine);
  if (!model) throw new RangeError(`unknown CPU model "${name}": use ${CPU_MODELS.map((m) => m.name).join(', ')}`);
  const [dropped, demanded] = [new Set<string>(), new Set<string>()];
  for (const item of switches.filter(Boolean)) {
    const [, spelling, off] = SWITCH.exec(item.toLowerCase()) ?? [];
    if (!spelling) throw new RangeError(`"${item}" is no CPU setting: write FACILITY=off, as in ${model.name},vx=off`);
    const facility = unalias(ALIASES, spelling);
    (off ? demanded : dropped).delete(facility);
    (off ? dropped : demanded).add(facility);
  }
  return { model, dropped, demanded };
}

/** @throws RangeError if the choice switches a facility that does not exist, or demands one that `has` denies. */
export function checkSwitches(
  { model, dropped, demanded }: CpuChoice,
  facilities: readonly FacilityDefinition[],
  has: (bit: number) => boolean,
): void {
  for (const name of [...dropped, ...demanded]) {
    const facility = facilities.find((known) => known.name.toLowerCase() === name);
    if (!facility && !MAYBE_ABSENT.test(name)) {
      const names = facilities.map(({ name }) => name).sort();
      throw new RangeError(`unknown CPU facility "${name}": use ${names.join(', ')}`);
    }
    if (!demanded.has(name) || (facility && has(facility.bit))) continue;
    const isTooNew = facility && facility.since > model.architectureLevel;
    const reason = isTooNew ? `it came after ${model.name}` : 'a facility that it needs is off';
    throw new RangeError(`the CPU facility "${name}" cannot be on: ${facility ? reason : 'it is not implemented'}`);
  }
}

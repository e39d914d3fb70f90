import type { RegisterSet, ThreadRegister } from '@emu390/linux';
import { element } from './xml.js';

const VECTOR_TYPE = 'vec128';
const TYPE_NAMES = { 'code-pointer': 'code_ptr', 'data-pointer': 'data_ptr', vector: VECTOR_TYPE };
const VECTOR_VIEWS = [
  ['v4_float', 'ieee_single', 4],
  ['v2_double', 'ieee_double', 2],
  ['v16_int8', 'int8', 16],
  ['v8_int16', 'int16', 8],
  ['v4_int32', 'int32', 4],
  ['v2_int64', 'int64', 2],
] as const;

function vectorTypes(): string[] {
  const views = VECTOR_VIEWS.map(([id, type, count]) => element('vector', { id, type, count }));
  const fields = VECTOR_VIEWS.map(([name]) => element('field', { name, type: name }));
  return [
    ...views,
    element('union', { id: VECTOR_TYPE }, [...fields, element('field', { name: 'uint128', type: 'uint128' })]),
  ];
}

function typeOf({ type, bits }: ThreadRegister): string {
  if (type === 'float') return bits === 32 ? 'ieee_single' : 'ieee_double';
  return type ? TYPE_NAMES[type] : `uint${bits}`;
}

function feature({ name, group, registers }: RegisterSet): string {
  return element('feature', { name }, [
    ...(registers.some(({ type }) => type === 'vector') ? vectorTypes() : []),
    ...registers.map((register) =>
      element('reg', { name: register.name, bitsize: register.bits, type: typeOf(register), group }),
    ),
  ]);
}

/** Tells GDB what machine this is. Registers are numbered in this order. */
export function targetDescription(sets: readonly RegisterSet[]): string {
  return element('target', {}, [
    element('architecture', {}, ['s390:64-bit']),
    element('osabi', {}, ['GNU/Linux']),
    ...sets.map(feature),
  ]);
}

import { vectorOpcodes } from '@emu390/cpu-s390x/back-end';
import { isComparison } from './conditions.js';
import type { Rule, Rules } from './encoder.js';
import { floatRules } from './floats.js';
import { integerRules, truthValue } from './integers.js';
import { Op } from './operation.js';
import { vectorRules } from './vectors.js';

const known = new Map<number, Rule>();

/** Each is made only when a program needs it. */
const unmadeFamilies: (() => [Rules, Record<string, number>])[] = [
  () => [integerRules(), Op],
  () => [floatRules(), Op],
  () => [vectorRules(), vectorOpcodes()],
];

/** The rule for an operation on values alone. */
export function ruleFor(opcode: number): Rule {
  let rule = isComparison(opcode) ? truthValue : known.get(opcode);
  while (!rule) {
    const family = unmadeFamilies.shift();
    if (!family) throw new Error(`there is no rule for the operation 0x${opcode.toString(16)}`);
    const [rules, opcodes] = family();
    for (const name in rules) if (name in opcodes) known.set(opcodes[name], rules[name]);
    rule = known.get(opcode);
  }
  return rule;
}

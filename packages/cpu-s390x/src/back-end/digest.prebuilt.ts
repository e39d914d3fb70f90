import { orderedRows } from '../catalogue/row-order.js';
import { describeCondition } from './describe-condition.js';
import { describeHandler } from './describe-handler.js';
import { describeInstruction } from './describe-instruction.js';
import { describeTemplate } from './describe-template.js';

/** The build supplies it: a hash of this file with all the code that it uses, for which the arguments count too. */
declare const prebuiltDigest: ((...used: unknown[]) => string) | undefined;

/** Changes whenever the meaning or the order of the CPU's own rows, or how they are described, may have. */
export function rowsDigest(): string {
  return typeof prebuiltDigest === 'function'
    ? prebuiltDigest(orderedRows, describeCondition, describeHandler, describeInstruction, describeTemplate)
    : '';
}

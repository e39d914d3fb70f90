import { expect, it } from 'vitest';
import { parseCpuChoice, STANDARD_FACILITIES } from './models.js';

/** The STFLE bits that each generation was the first to have, by which programs such as the JVM tell them apart. */
const GENERATIONS = {
  z196: [17, 45, 76, 77],
  zEC12: [49],
  z13: [53, 57, 129],
  z14: [58, 135, 146],
  z15: [61, 148, 155],
};

it.each(Object.keys(GENERATIONS))(
  'a %s has the marks of every generation up to its own, and none of a later one',
  (name) => {
    const { architectureLevel } = parseCpuChoice(name).model;
    const bits = STANDARD_FACILITIES.filter(({ since }) => since <= architectureLevel).map(({ bit }) => bit);
    const marks = Object.values(GENERATIONS);
    const expected = marks.slice(0, Object.keys(GENERATIONS).indexOf(name) + 1).flat();
    expect(marks.flat().filter((bit) => bits.includes(bit))).toEqual(expected);
  },
);

import { type PendingCondition, ThreadLayout } from '@emu390/cpu-s390x/back-end';

/**
 * A word that says how to compute the condition code: a kind, and where its two operands are. Compiled code mostly
 * just knows it, and stores it in the thread's `conditionKind` only where it cannot. Zero is the code itself.
 */
export type Recipe = number;

export const RecipeField = {
  kindMask: 31,
  leftIsResult: 32,
  leftShift: 6,
  rightShift: 11,
  sourceMask: 31,
  constantShift: 16,
} as const;

/** Only the right operand can be a constant. A general register is `register` plus its number. */
export const Source = { slot: 0, signedConstant: 1, unsignedConstant: 2, register: 16 } as const;

/** In place of a recipe: the thread has it. No kind has this number. */
export const STORED_RECIPE: Recipe = -1;

export const REFERS_TO_REGISTERS =
  (Source.register << RecipeField.leftShift) | (Source.register << RecipeField.rightShift);

export const leftSource = (recipe: Recipe): number => (recipe >> RecipeField.leftShift) & RecipeField.sourceMask;
export const rightSource = (recipe: Recipe): number => (recipe >> RecipeField.rightShift) & RecipeField.sourceMask;

export const registerBit = (source: number): number =>
  source >= Source.register ? 1 << (source - Source.register) : 0;

export function unpackRecipe(recipe: Recipe): PendingCondition {
  const place = (source: number, slot: number): PendingCondition['left'] => {
    if (source === Source.signedConstant) return { constant: recipe >> RecipeField.constantShift };
    if (source === Source.unsignedConstant) return { constant: recipe >>> RecipeField.constantShift };
    return { offset: source === Source.slot ? slot : (source - Source.register) * 8 };
  };
  return {
    kind: recipe & RecipeField.kindMask,
    left: place(leftSource(recipe), ThreadLayout.conditionLeft),
    right: place(rightSource(recipe), ThreadLayout.conditionRight),
    leftIsResult: (recipe & RecipeField.leftIsResult) !== 0,
  };
}

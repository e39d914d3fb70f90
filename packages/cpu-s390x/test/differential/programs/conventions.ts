import { DATA } from '../arena.js';

// Drawn instructions change only registers 0 to 7, and reach storage only from HEAP up. Thus no program can spoil its
// own return addresses and run wild, and all end once their fuel is spent.

export const FREE_REGISTERS = 8;
export const [SCRATCH, SECOND_SCRATCH] = [8, 9];
/** It moves on by a stride, in the end into a page that it may not use. */
export const WALKER = 10;
/** It points at or near what BASE does. */
export const ALIAS = 11;
export const BASE = 12;
export const FUEL = 13;
export const LINK = 14;
export const STACK = 15;

/** The stack grows down from here, and pointers to functions lie above. */
export const FUNCTION_POINTERS = DATA + 2400;
export const HEAP = DATA + 3072;
/** How far before a pointer a displacement may reach. */
export const REACH_BACK = 256;

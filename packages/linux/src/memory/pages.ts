import { PAGE_SIZE } from '@emu390/core';

export const pageOf = (address: number): number => Math.floor(address / PAGE_SIZE);
export const pageDown = (address: number): number => pageOf(address) * PAGE_SIZE;
export const pageUp = (address: number): number => Math.ceil(address / PAGE_SIZE) * PAGE_SIZE;
export const isPageAligned = (address: number): boolean => pageDown(address) === address;

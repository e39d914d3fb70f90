import { PAGE_SIZE } from '@emu390/core';
import { expect, it } from 'vitest';
import { startGuest } from '../../test/files/guest.js';
import { Layout } from '../s390x/address-layout.js';
import { type Backing, continues, createMapping, type Mapping, withBounds } from './mapping.js';
import { isData, MappingList } from './mapping-list.js';

const PAGES = 4000;
const BACKINGS = [{ identity: ['one'] }, { identity: ['other'] }] as unknown as Backing[];
const bytesOf = (mappings: Mapping[]): number => mappings.reduce((sum, { start, end }) => sum + end - start, 0);
const summary = (mappings: readonly Mapping[]): string =>
  mappings.map((each) => [each.start, each.end, each.protection, each.backing?.identity, each.offset]).join(' ');

/** A mapping for each page, which is merged with its neighbours only when asked about. */
class NaiveList {
  readonly pages: (Mapping | undefined)[] = [];

  replace(start: number, end: number, replacements: Mapping[]): void {
    for (let at = start; at < end; at += PAGE_SIZE) this.pages[at / PAGE_SIZE] = undefined;
    for (const each of replacements) {
      for (let at = each.start; at < each.end; at += PAGE_SIZE)
        this.pages[at / PAGE_SIZE] = withBounds(each, at, at + PAGE_SIZE);
    }
  }

  within(start: number, end: number): Mapping[] {
    const merged: Mapping[] = [];
    for (const page of this.pages.slice(start / PAGE_SIZE, end / PAGE_SIZE)) {
      const last = merged.at(-1);
      if (page && last && continues(last, page)) merged[merged.length - 1] = withBounds(last, last.start, page.end);
      else if (page) merged.push(page);
    }
    return merged;
  }

  findGap(length: number, ceiling: number): number {
    let vacant = 0;
    for (let at = ceiling - PAGE_SIZE; at >= Layout.lowest; at -= PAGE_SIZE) {
      vacant = this.pages[at / PAGE_SIZE] ? 0 : vacant + PAGE_SIZE;
      if (vacant === length) return at;
    }
    return 0;
  }
}

it.each([1, 2])('agrees with a list of single pages, from seed %i', (seed) => {
  let state = seed;
  const below = (limit: number): number => {
    state = (state * 48271) % 0x7fffffff;
    return state % limit;
  };
  const bytesBelow = (pages: number): number => below(pages) * PAGE_SIZE;
  const randomMapping = (start: number, end: number): Mapping => {
    const backing = BACKINGS[below(3)];
    const offset = backing ? [start, 0, bytesBelow(PAGES)][below(3)] : 0;
    return createMapping({ start, end, protection: 1 + below(3), backing, offset });
  };
  const attached = new Set<Backing>();
  const list = new MappingList(startGuest().kernel.memory, (backing) => {
    expect(attached.has(backing)).toBe(false);
    attached.add(backing);
    return { dispose: () => expect(attached.delete(backing)).toBe(true) };
  });
  const model = new NaiveList();
  const replace = (start: number, end: number, replacements: Mapping[]): void => {
    list.replace(start, end, replacements);
    model.replace(start, end, replacements);
  };
  let mostMappings = 0;

  for (let step = 0; step < 6000; step++) {
    // The list grows to many chunks and then shrinks, and a few changes span several.
    const start = PAGE_SIZE + bytesBelow(PAGES);
    const end = start + PAGE_SIZE + bytesBelow(step % 500 === 0 ? PAGES / 4 : step < 4000 ? 3 : 16);
    const choice = below(10);
    if (choice < 2) {
      const parts = list.within(start, end);
      expect(summary(parts)).toBe(summary(model.within(start, end)));
      const changed = parts.map((part) => ({ ...part, protection: 1 + below(3) }));
      replace(start, end, changed);
    } else {
      replace(start, end, choice < (step < 4000 ? 3 : 9) ? [] : [randomMapping(start, end)]);
    }

    const [address, length] = [PAGE_SIZE + bytesBelow(PAGES), PAGE_SIZE + bytesBelow(below(4) ? 6 : 60)];
    expect(list.findGap(length, address)).toBe(model.findGap(length, address));
    expect(list.at(address)?.protection).toBe(model.pages[address / PAGE_SIZE]?.protection);
    expect(list.isVacant(address, address + length)).toBe(model.within(address, address + length).length === 0);
    if (step % 50 !== 49) continue;

    const all = model.within(0, Layout.end);
    mostMappings = Math.max(mostMappings, all.length);
    expect(summary(list.all)).toBe(summary(all));
    expect([list.totalBytes, list.dataBytes]).toEqual([bytesOf(all), bytesOf(all.filter(isData))]);
    for (const backing of BACKINGS) {
      const own = all.filter((each) => each.backing === backing);
      const showing = own.filter((each) => each.offset < address + length && each.offset + bytesOf([each]) > address);
      const found = list.showing(backing, address, address + length);
      expect(summary(found.sort((one, other) => one.start - other.start))).toBe(summary(showing));
      expect(attached.has(backing)).toBe(own.length > 0);
    }
  }

  expect(mostMappings).toBeGreaterThan(1000);
  replace(0, 2 * PAGES * PAGE_SIZE, []);
  expect([list.all, list.totalBytes, attached.size, list.findGap(PAGE_SIZE, 8192)]).toEqual([[], 0, 0, PAGE_SIZE]);
});

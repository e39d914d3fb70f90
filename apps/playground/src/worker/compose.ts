import { syscallMacros } from '@emu390/compat-syscall-macros';
import { CLAIMS, createMachine, type Machine, type Plugin } from '@emu390/core';
import { cpuS390x } from '@emu390/cpu-s390x';
import { scsiDisks } from '@emu390/dev-sd';
import { linux } from '@emu390/linux';
import { guardedStorage } from '@emu390/syscall-gs';
import { decodeSthyi, type Layer, layersOf, STHYI, sthyi } from '@emu390/syscall-sthyi';
import { counted } from '../format.js';
import type { MachineFacts, StackLayer } from '../protocol.js';
import type { PluginName, Settings } from '../settings.js';

const NAMED_CLAIMS = { 'system call': 'system call', opcode: 'instruction' };
const CORE_TYPES = { cps: 'CP', ifls: 'IFL', ziips: 'zIIP' } as const;

/** @throws CompositionError */
export function compose({ plugins, cpu, engine, hardware }: Settings, warn: (message: string) => void): Machine {
  const available: Record<PluginName, Plugin> = {
    'cpu-s390x': cpuS390x({ cpu, engine, statistics: true }),
    linux: linux(),
    'syscall-gs': guardedStorage(),
    'syscall-sthyi': sthyi({ hardware }),
    'dev-sd': scsiDisks({ warn }),
    'compat-syscall-macros': syscallMacros(),
  };
  return createMachine({
    plugins: Object.values(available).filter(({ name }) => plugins.includes(name as PluginName)),
  });
}

export function factsOf({ plugins, resolve, resolveOptional }: Machine): Omit<MachineFacts, 'warnings'> {
  const claims = resolve(CLAIMS).list();
  const additionsOf = (name: string): string =>
    Object.entries(NAMED_CLAIMS)
      .flatMap(([kind, noun]) => {
        const { length } = claims.filter((claim) => claim.plugin === name && claim.kind === kind);
        return length > 0 ? [counted(length, noun)] : [];
      })
      .join(', ');
  const response = resolveOptional(STHYI)?.response();
  return {
    additions: Object.fromEntries(plugins.map((name) => [name, additionsOf(name)])),
    stack: response && layersOf(decodeSthyi(response)).map(({ title, layer }) => pictureOf(title, layer)),
  };
}

function pictureOf(title: string, layer: Layer & { readonly type?: string }): StackLayer {
  const cores = (Object.keys(CORE_TYPES) as (keyof typeof CORE_TYPES)[]).map((key) => ({
    type: CORE_TYPES[key],
    shared: layer[key]?.shared ?? 0,
    dedicated: layer[key]?.dedicated ?? 0,
  }));
  return {
    title,
    name: layer.name ?? '',
    detail: layer.type ?? '',
    cores: cores.filter(({ shared, dedicated }) => shared + dedicated > 0),
  };
}

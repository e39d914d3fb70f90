import { CLAIMS, type Claim, type Machine } from '@emu390/core';
import { INSTRUCTION_SET } from '@emu390/cpu-s390x';

const LINE_WIDTH = 100;
const LONGEST_BRIEF_LIST = 12;

/** What `emu390 plugins` prints: each plugin, and what it has claimed. */
export function listPlugins(machine: Machine, inFull: boolean): string {
  const claims = [...machine.resolve(CLAIMS).list(), ...standardOpcodes(machine)];
  const sections = machine.plugins.map((plugin) => {
    const own = claims.filter((claim) => claim.plugin === plugin);
    const kinds = [...new Set(own.map(({ kind }) => kind))].filter((kind) => kind !== 'device name');
    const lines = kinds.map((kind) =>
      describe(
        kind,
        own.filter((claim) => claim.kind === kind),
        inFull,
      ),
    );
    const description = machine.descriptionOf(plugin);
    return [plugin, ...(description ? [`  ${description}`] : []), ...lines].join('\n');
  });
  return `${sections.join('\n\n')}\n`;
}

/** The CPU does not claim its own opcodes, which would slow every start. */
function standardOpcodes({ resolve, resolveOptional }: Machine): Claim[] {
  const rows = resolveOptional(INSTRUCTION_SET)?.list() ?? [];
  return rows
    .map(({ opcode, mnemonic }) => ({
      kind: 'opcode',
      key: `0x${opcode.toString(16)}`,
      label: mnemonic,
      plugin: 'cpu-s390x',
    }))
    .filter(({ kind, key }) => resolve(CLAIMS).holderOf(kind, key) === undefined);
}

function describe(kind: string, claims: readonly Claim[], inFull: boolean): string {
  const names = claims.map(({ key, label }) => (kind === 'service' ? key : `${label} (${key})`));
  const shown = inFull ? names : names.slice(0, LONGEST_BRIEF_LIST);
  const rest = names.length > shown.length ? [`and ${names.length - shown.length} more (see --all)`] : [];
  const lines = [`  ${kind}:`];
  for (const item of [...shown, ...rest].map((name, index, all) => ` ${name}${index < all.length - 1 ? ',' : ''}`)) {
    if (lines[lines.length - 1].length + item.length > LINE_WIDTH) lines.push('   ');
    lines[lines.length - 1] += item;
  }
  return lines.join('\n');
}

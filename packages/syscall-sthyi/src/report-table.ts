import type { Layer, Processors, SthyiReport } from './report.js';

const PROCESSOR_TYPES = { cps: 'CP', ifls: 'IFL', ziips: 'zIIP' } as const;
type ProcessorType = keyof typeof PROCESSOR_TYPES;

/** The layers of a report from the hardware up, each with a title such as `Guest 2`. */
export function layersOf({ machine, partition, levels }: SthyiReport): { title: string; layer: Layer }[] {
  const all = [
    { title: 'Machine', layer: machine },
    { title: 'Partition', layer: partition },
    ...levels.flatMap(({ hypervisor, guest }, index) => [
      { title: `Hypervisor ${index + 1}`, layer: hypervisor },
      { title: `Guest ${index + 1}`, layer: guest },
    ]),
  ];
  return all.flatMap(({ title, layer }) => (layer ? [{ title, layer }] : []));
}

const inWords = (key: string): string => key.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);

/** Caps and the like. Zero means none, and a dispatch type counts only where there are such processors. */
function processorDetails(label: string, { shared = 0, dedicated = 0, dispatchType, ...rest }: Processors): string[][] {
  const details = { dispatchType: shared + dedicated > 0 && dispatchType, ...rest };
  return Object.entries(details)
    .filter(([, value]) => value)
    .map(([key, value]) => [
      `${label} ${inWords(key)}`,
      /cap$/i.test(key) ? `${Number(Number(value).toFixed(3))} cores` : String(value),
    ]);
}

function detailsOf(layer: Layer): string[][] {
  return Object.entries(layer).flatMap(([key, value]) => {
    if (key in PROCESSOR_TYPES) return processorDetails(PROCESSOR_TYPES[key as ProcessorType], value);
    const text = [value].flat().join(', ');
    return key === 'name' || text === '' ? [] : [[inWords(key), text]];
  });
}

function tabulate(rows: readonly string[][], firstNumberColumn: number): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    column < firstNumberColumn ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return rows.map((row) => `${row.map(pad).join('  ').trimEnd()}\n`).join('');
}

/** A table of each layer's cores, then one of all else. A dash stands for what the response does not vouch for. */
export function formatSthyi(report: SthyiReport): string {
  const layers = layersOf(report);
  const types = (Object.keys(PROCESSOR_TYPES) as ProcessorType[]).filter(
    (type) => type !== 'ziips' || layers.some(({ layer }) => layer.ziips),
  );
  const counts = [
    [
      'Layer',
      'Name',
      ...types.flatMap((type) => ['Shared', 'Dedicated'].map((use) => `${use} ${PROCESSOR_TYPES[type]}s`)),
    ],
    ...layers.map(({ title, layer }) => {
      const numbers = types.flatMap((type) => [layer[type]?.shared, layer[type]?.dedicated]);
      return [title, layer.name, ...numbers].map((cell) => String(cell ?? '-'));
    }),
  ];
  const details = [{ title: 'Response', layer: { flags: report.flags } }, ...layers].flatMap(({ title, layer }) =>
    detailsOf(layer).map((detail, index) => [index === 0 ? title : '', ...detail]),
  );
  return tabulate(counts, 2) + (details.length > 0 ? `\n${tabulate(details, 3)}` : '');
}

export { type HardwareDescription, HardwareDescriptionError, type HardwarePreset } from './description.js';
export { STHYI, type Sthyi, type SthyiOptions, sthyi, sthyi as default } from './plugin.js';
export type {
  GuestLayer,
  HypervisorLayer,
  Layer,
  MachineLayer,
  PartitionLayer,
  Processors,
  SthyiReport,
} from './report.js';
export { formatSthyi, layersOf } from './report-table.js';
export { decodeSthyi, SthyiFormatError } from './response.js';

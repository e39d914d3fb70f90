export { ByteWriter } from './byte-writer.js';
export {
  encodeModule,
  type FunctionDefinition,
  type FunctionImport,
  type ModuleDefinition,
  type Signature,
  VALUE_TYPE_CODES,
  type ValueType,
} from './module-encoder.js';

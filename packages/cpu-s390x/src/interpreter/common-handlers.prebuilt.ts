import { encodeModule } from '@emu390/core/wasm';
import { controlFlowInstructions } from '../instructions/control-flow.js';
import { generalInstructions } from '../instructions/general/index.js';
import { standardInstructions } from '../instructions/index.js';
import { importsOf } from '../runtime/module-builder.js';
import { HANDLER_SERVICES } from '../runtime/signatures.js';
import { defineHandler } from './handler-builder.js';

/** What compilers and C libraries use all the time, beyond the general instructions. */
const OTHER_COMMON_ROWS = `MVC XC NC OC CLC SRST CLST MVST MVCRL LD LDY LDR LE STD STDY STE LDGR LGDR LZDR
  VL VLR VLM VLL VLBB VST VSTM VSTL LCBB VLGV VLVG VLVGP VGBM VREP VREPI VPERM VFEE VFENE`;

/**
 * One module, in base64, with the handlers that nearly every program needs. A module for each, made as the program
 * starts, would take longer than all the rest of a short run. The build replaces this function with its result.
 */
export function commonHandlers(): string {
  const general = [...controlFlowInstructions(), ...generalInstructions()].map(({ mnemonic }) => mnemonic);
  const mnemonics = new Set([...general, ...OTHER_COMMON_ROWS.split(/\s+/)]);
  const functions = standardInstructions()
    .filter(({ mnemonic }) => mnemonics.has(mnemonic))
    .map(defineHandler);
  const bytes = encodeModule({ functions, imports: importsOf(HANDLER_SERVICES) });
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
}

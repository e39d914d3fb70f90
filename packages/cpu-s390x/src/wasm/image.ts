import { runtimeImage } from './image.prebuilt.js';

let module: WebAssembly.Module | undefined;

/** A compiled module holds no state, so every machine of a process can use the same one. */
export function runtimeModule(): WebAssembly.Module {
  module ??= new WebAssembly.Module(fromBase64(runtimeImage()));
  return module;
}

function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  // Where there is a native decoder, it saves milliseconds at every start.
  if (typeof Buffer === 'function') return Buffer.from(text, 'base64');
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = characters.charCodeAt(index);
  return bytes;
}

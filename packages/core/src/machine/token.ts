/** Names a service of type `Service` in a machine's container. */
export type Token<Service> = symbol & { readonly service?: Service };

/** Equal names give equal tokens, so a plugin that brings its own copy of this package finds the same services. */
export function token<Service>(name: string): Token<Service> {
  return Symbol.for(`emu390.${name}`);
}

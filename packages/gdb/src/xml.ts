/** XML has no way to write these at all. */
const FORBIDDEN = /[\p{Cc}\uFFFE\uFFFF]/gu;

function quote(value: string | number): string {
  const text = String(value)
    .replace(FORBIDDEN, '?')
    .replace(/["&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `"${text}"`;
}

/** An attribute may hold any text, and is left out if it is undefined. Children are markup. */
export function element(
  name: string,
  attributes: Readonly<Record<string, string | number | undefined>>,
  children: readonly string[] = [],
): string {
  const pairs = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? '' : ` ${key}=${quote(value)}`,
  );
  return `<${name}${pairs.join('')}>${children.join('')}</${name}>`;
}

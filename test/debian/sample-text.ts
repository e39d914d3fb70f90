const WORDS = ['alpha', 'Bravo', 'charlie', 'delta', 'écho', 'foxtrot', 'golf', 'hotel', 'india', 'juliett', 'kilo'];

/** Lines of a word, a number and another word, always the same for one `lineCount`. */
export function sampleText(lineCount: number): string {
  let state = 1;
  const next = (limit: number): number => {
    state = (state * 48271) % 0x7fffffff;
    return state % limit;
  };
  const line = (): string => `${WORDS[next(WORDS.length)]} ${next(100_000)} ${WORDS[next(WORDS.length)]}\n`;
  return Array.from({ length: lineCount }, line).join('');
}

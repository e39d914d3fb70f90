import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { REPOSITORY } from './paths.js';

export interface CodeBlock {
  readonly language: string;
  readonly code: string;
  /** The nearest heading above it. */
  readonly heading: string;
}

/** The fenced code blocks of a page. @param page A path in the repository. */
export function codeBlocksOf(page: string): CodeBlock[] {
  const blocks: CodeBlock[] = [];
  let heading = '';
  const text = readFileSync(join(REPOSITORY, page), 'utf8');
  for (const [, title, language, code] of text.matchAll(/^#+ ([^\n]*)|^```(\w*)\n(.*?)^```/gms)) {
    if (title === undefined) blocks.push({ language, code, heading });
    else heading = title;
  }
  return blocks;
}

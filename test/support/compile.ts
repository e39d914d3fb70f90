import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CACHE } from './paths.js';
import { runChecked } from './run.js';

/** A C, C++ or assembler file, or the text of one with a name whose extension gives the language. */
export type Source = string | URL | { readonly name: string; readonly text: string };

const PROGRAMS = join(CACHE, 'programs');
const CPP_EXTENSIONS = ['.cc', '.cpp'];
const DEFAULT_FLAGS = ['-O2'];

/**
 * Builds an s390x program, or finds it in the cache.
 * @param flags They follow `-O2` and the source, so they may override the one and name libraries for the other.
 * @returns The program's path. Its last part is the source's name without the extension.
 */
export function crossCompile(source: Source, flags: readonly string[] = []): Promise<string> {
  return compile('s390x-linux-gnu-', source, flags);
}

/** Like {@link crossCompile}, for the host. */
export function compileNatively(source: Source, flags: readonly string[] = []): Promise<string> {
  return compile('', source, flags);
}

async function compile(toolPrefix: string, source: Source, flags: readonly string[]): Promise<string> {
  const file = fileOf(source);
  const compiler = toolPrefix + (CPP_EXTENSIONS.includes(extname(file)) ? 'g++' : 'gcc');
  const args = [...DEFAULT_FLAGS, file, ...flags];
  const rule = await runChecked(compiler, ['-M', ...args]);
  const inputs = [file, ...prerequisitesOf(rule)].map((input) => readFileSync(input));
  // Debugging information has the source's path, and checkouts may share the cache.
  const place = flags.includes('-g') ? [file] : [];
  const program = join(PROGRAMS, digest([compiler, ...flags, ...place, ...inputs]), basename(file, extname(file)));
  if (existsSync(program)) return program;

  const partial = partialFileFor(program);
  try {
    await runChecked(compiler, [...args, '-o', partial]);
    renameSync(partial, program);
  } finally {
    rmSync(partial, { force: true });
  }
  return program;
}

function fileOf(source: Source): string {
  if (typeof source === 'string') return source;
  if (source instanceof URL) return fileURLToPath(source);
  const file = join(PROGRAMS, digest([source.text]), source.name);
  const partial = partialFileFor(file);
  writeFileSync(partial, source.text);
  renameSync(partial, file);
  return file;
}

/** The sources and headers in the Make rules that `gcc -M` prints. */
function prerequisitesOf(rules: string): string[] {
  const words = rules.replaceAll('\\\n', ' ').match(/(?:\\ |\S)+/g) ?? [];
  return words.filter((word) => !word.endsWith(':')).map((word) => word.replaceAll('\\ ', ' '));
}

/** Tests run side by side, so a file gets its real name only once it is whole. */
function partialFileFor(file: string): string {
  mkdirSync(join(file, '..'), { recursive: true });
  return `${file}.${randomUUID()}`;
}

function digest(parts: readonly (string | Buffer)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part).update('\0');
  return hash.digest('base64url').slice(0, 20).replaceAll('-', '_');
}

import { dirname, resolve } from 'node:path';
import type { Plugin } from '@emu390/core';
import { type ParseError, parse, printParseErrorCode } from 'jsonc-parser';
import * as v from 'valibot';
import type { StandardMachineOptions } from '../../standard-machine.js';
import { CommandError, reasonOf } from '../command-error.js';
import type { ImportModule } from '../launcher.js';
import { MACHINE_SCHEMA } from './machine-schema.js';
import { readTextFile } from './text-file.js';
import { isPlugin, loadDefault, loadPlugins } from './user-modules.js';

const MODULE_EXTENSION = /\.[cm]?[jt]s$/i;
const LONGEST_QUOTE = 40;

/** Reads `--machine FILE`. Paths in it are relative to it. A module may list plugin objects, which JSON cannot. */
export async function readMachineFile(file: string, importModule: ImportModule): Promise<StandardMachineOptions> {
  const folder = dirname(resolve(file));
  const isModule = MODULE_EXTENSION.test(file);
  const content = isModule ? await loadDefault({ module: resolve(file) }, folder, importModule) : readJson(file);
  const { described, composed } = separatePluginObjects(content);
  const { $schema, plugins: requests = [], ...settings } = validate(withLowerCaseEngine(described), file);
  const plugins = [...composed];
  for (const request of requests) {
    plugins.push(
      ...(await loadPlugins(typeof request === 'string' ? { module: request } : request, folder, importModule)),
    );
  }
  const onHost = (path: string): string => resolve(folder, path);
  return {
    ...settings,
    plugins,
    hardware: settings.hardware as StandardMachineOptions['hardware'],
    root: settings.root && onHost(settings.root),
    libraryPrefix: settings.libraryPrefix && onHost(settings.libraryPrefix),
    disks: settings.disks?.map((disk) => ({ ...disk, file: onHost(disk.file) })),
    mounts: settings.mounts?.map((mount) => ({ ...mount, host: onHost(mount.host) })),
  };
}

function readJson(file: string): unknown {
  let text: string;
  try {
    text = readTextFile(file);
  } catch (error) {
    throw new CommandError(`cannot read ${file}: ${reasonOf(error)}`);
  }
  const errors: ParseError[] = [];
  const content = parse(text, errors, { allowTrailingComma: true });
  if (errors.length === 0) return content;
  const [{ error, offset, length }] = errors;
  const line = text.slice(0, offset).split(/\r\n?|\n/).length;
  const reason = printParseErrorCode(error)
    .replace(/\B[A-Z]/g, ' $&')
    .toLowerCase();
  const place = length > 0 ? `at ${text.slice(offset, offset + Math.min(length, LONGEST_QUOTE))}` : 'at the end';
  const advice = 'keys and text go in double quotes, in which a backslash is doubled';
  throw new CommandError(`${file}, line ${line}: not valid JSON: ${reason} ${place}; ${advice}`);
}

function separatePluginObjects(content: unknown): { described: unknown; composed: Plugin[] } {
  const { plugins } = Object(content);
  if (!Array.isArray(plugins)) return { described: content, composed: [] };
  const described = { ...Object(content), plugins: plugins.filter((entry) => !isPlugin(entry)) };
  return { described, composed: plugins.filter(isPlugin) };
}

/** The schema spells the choices out for editors. The plugins that check the other names take any case themselves. */
function withLowerCaseEngine(content: unknown): unknown {
  const { engine } = Object(content);
  return typeof engine === 'string' ? { ...Object(content), engine: engine.toLowerCase() } : content;
}

function validate(content: unknown, file: string): v.InferOutput<typeof MACHINE_SCHEMA> {
  const { success, output, issues } = v.safeParse(MACHINE_SCHEMA, Array.isArray(content) ? null : content);
  if (success) return output;
  const [{ message: allowed, path = [] }] = issues;
  const keyOf = (steps: readonly v.IssuePathItem[]): string =>
    steps.map(({ key }, index) => (typeof key === 'number' ? `[${key}]` : `${index > 0 ? '.' : ''}${key}`)).join('');
  const last = path.at(-1);
  if (!last)
    throw new CommandError(`${file} must ${MODULE_EXTENSION.test(file) ? 'export by default' : 'hold'} ${allowed}`);
  if (last.origin === 'value') {
    throw new CommandError(`${file}: "${keyOf(path)}" is ${JSON.stringify(last.value)}, but must be ${allowed}`);
  }
  const problem = last.value === undefined ? 'is missing' : 'is not a known key';
  throw new CommandError(`${file}: "${keyOf(path)}" ${problem}; expected ${allowed}`);
}

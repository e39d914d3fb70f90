import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { CommandError, reasonOf } from '../command-error.js';

export interface AptRequest {
  readonly names: readonly string[];
  /** A sources list to use in place of the host's. */
  readonly sources?: string;
  /** A new folder for all of apt's state. */
  readonly state: string;
  readonly signal: AbortSignal;
  progress(message: string): void;
}

/** The host's hooks would act on the host's own package cache. */
const HOOKS = ['APT::Update::Pre-Invoke', 'APT::Update::Post-Invoke', 'APT::Update::Post-Invoke-Success'];

export function isPackageName(source: string): boolean {
  return (
    /^[a-z0-9][a-z0-9+.-]+(=[\w.+:~-]+)?$/.test(source) && !/\.(deb|tar|t[gx]z|tbz2?|gz|xz|zst|bz2|oci)$/.test(source)
  );
}

/** Downloads s390x packages and their dependencies with the host's apt. @returns The .deb files. */
export async function downloadPackages(request: AptRequest): Promise<string[]> {
  const { names, state, progress } = request;
  const aptGet = prepareApt(request);
  progress('reading the s390x package lists');
  await aptGet(['update', '--error-on=any']).catch((error) => {
    // Sources that have no s390x packages do no harm, so long as another has.
    if (error instanceof AptError) progress(`warning: ${error.message}`);
    else throw error;
  });
  const install = ['install', '--yes', '--download-only', '--no-install-recommends', '--', ...names.map(exactly)];
  const plan = await aptGet(['--print-uris', ...install]).catch((error) => {
    if (!(error instanceof AptError)) throw error;
    throw new CommandError(`${error.message}; check the name, or give sources that have s390x with --apt-sources`);
  });
  const downloads = [...plan.matchAll(/^'(.+)' (\S+) (\d+)/gm)];
  const megabytes = downloads.reduce((sum, [, , , bytes]) => sum + Number(bytes), 0) / 1e6;
  progress(`downloading ${downloads.length} packages, ${megabytes.toFixed(1)} MB`);
  await aptGet(install);
  return downloads.map(([, uri, name]) =>
    uri.startsWith('file:') ? decodeURIComponent(new URL(uri).pathname) : join(state, 'cache/archives', name),
  );
}

/** At the very end of a name, apt would take + or - for an order to install or to remove. */
function exactly(request: string): string {
  const [name, version] = request.split('=');
  return `${name}:s390x${version === undefined ? '' : `=${version}`}`;
}

class AptError extends CommandError {}

function prepareApt({ state, sources, signal }: AptRequest): (args: string[]) => Promise<string> {
  if (sources !== undefined && !existsSync(sources)) throw new CommandError(`--apt-sources ${sources}: no such file`);
  for (const folder of ['lists', 'cache/archives']) mkdirSync(join(state, folder, 'partial'), { recursive: true });
  writeFileSync(join(state, 'status'), '');
  writeFileSync(join(state, 'apt.conf'), [...HOOKS, 'APT::Architectures'].map((key) => `#clear ${key};\n`).join(''));
  const settings = [
    'APT::Architecture=s390x',
    'APT::Architectures=s390x',
    'Acquire::Languages=none',
    // Otherwise a name that is not found is tried as a regular expression, in which the dot of lua5.3 matches anything.
    'APT::Cmd::Pattern-Only=true',
    `Dir::State=${state}`,
    `Dir::State::Lists=${state}/lists`,
    `Dir::State::status=${state}/status`,
    `Dir::Cache=${state}/cache`,
    `Dir::Cache::Archives=${state}/cache/archives`,
    ...(sources === undefined ? [] : [`Dir::Etc::SourceList=${resolve(sources)}`, 'Dir::Etc::SourceParts=/dev/null']),
  ];
  const common = ['-qq', '-c', join(state, 'apt.conf'), ...settings.flatMap((setting) => ['-o', setting])];
  const options = { signal, env: { ...process.env, LC_ALL: 'C' }, maxBuffer: 2 ** 28 };
  return async (args) => {
    try {
      return (await promisify(execFile)('apt-get', [...common, ...args], options)).stdout;
    } catch (error) {
      const { code, stderr = '' } = error as { code?: unknown; stderr?: string };
      if (code === 'ENOENT') {
        throw new CommandError('package names need apt-get, which this host lacks; give a .deb, a tarball or an image');
      }
      throw new AptError(`apt-get: ${/^E: (.*)/m.exec(stderr)?.[1] ?? reasonOf(error)}`);
    }
  };
}

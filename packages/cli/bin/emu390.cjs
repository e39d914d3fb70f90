#!/usr/bin/env node
// Starts the command from its bundle, and keeps V8's bytecode for it, as compiling would double the start-up time.
// This is one CommonJS file because Node takes longer to start an ES module, and to find a second file.
const fs = require('node:fs');
const { join } = require('node:path');
const { Script } = require('node:vm');

const DIST = join(__dirname, '../dist');
/** A cache file starts with a byte for each module of its part, which says how well the bytecode covers that module. */
const MOST_MODULES = 1024;
const [AFTER_LONG_RUN, AFTER_SHORT_RUN] = [1, 2];
/** In a run of more seconds than this, V8 may have dropped the bytecode that only the start needed. */
const LONG_RUN = 2;
/** The translator's thread is ended without notice. By this job it has compiled most of its functions. */
const JOBS_BEFORE_KEEPING = 12;
/** Where a cache file has the hash of V8's flags, in the header of the bytecode. */
const FLAGS_HASH = MOST_MODULES + 12;

const flagsHash = () => new Script('').createCachedData().readUInt32LE(FLAGS_HASH - MOST_MODULES);
/** Unknown until the command loads the module that can change flags. */
let flagsAtStart;

function requireForCommand(name) {
  if (name === 'node:v8') flagsAtStart ??= flagsHash();
  return require(name);
}

/** V8 refuses bytecode once any flag has changed, but those that the command sets have no bearing on bytecode. */
function restamp(cache, from, to) {
  if (cache.readUInt32LE(FLAGS_HASH) === from) cache.writeUInt32LE(to, FLAGS_HASH);
}

function userFolder() {
  const { EMU390_CACHE, XDG_CACHE_HOME, HOME } = process.env;
  if (EMU390_CACHE) return join(EMU390_CACHE, 'bytecode');
  const caches = XDG_CACHE_HOME || (HOME && join(HOME, '.cache'));
  return caches?.startsWith('/') ? join(caches, 'emu390/bytecode') : undefined;
}

/** Fresh memory costs more to touch than a file does to read, so all files pass through the same. */
let scratch = Buffer.allocUnsafeSlow(2 ** 21);

/** @returns Bytes that last until the next call, or undefined if `accepts` refuses the file's status. */
function readFile(path, accepts) {
  const descriptor = fs.openSync(path, accepts ? fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK : 'r');
  try {
    const status = fs.fstatSync(descriptor);
    if (accepts?.(status) === false) return undefined;
    if (status.size > scratch.length) scratch = Buffer.allocUnsafeSlow(status.size);
    let length = 0;
    for (let count = 1; count > 0 && length < status.size; length += count) {
      count = fs.readSync(descriptor, scratch, length, status.size - length, length);
    }
    return scratch.subarray(0, length);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Bytecode is run unchecked, so nobody may be able to write it but this user and whoever owns the command itself. */
function isTrusted({ uid, mode }) {
  return !process.geteuid || (!(mode & 0o022) && (uid === process.geteuid() || uid === fs.statSync(__filename).uid));
}

function readCache(folder, name) {
  try {
    const cache = folder && fs.existsSync(`${folder}/${name}`) ? readFile(`${folder}/${name}`, isTrusted) : undefined;
    return cache?.length > FLAGS_HASH + 4 ? cache : undefined;
  } catch {
    return undefined;
  }
}

/** @returns Whether it could. */
function writeCache(folder, name, makeCache) {
  const partialFile = `${folder}/${name}.${process.pid}`;
  try {
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    fs.accessSync(folder, fs.constants.W_OK);
    try {
      fs.writeFileSync(partialFile, makeCache(), { flag: 'wx', mode: 0o644 });
      fs.renameSync(partialFile, `${folder}/${name}`);
    } finally {
      fs.rmSync(partialFile, { force: true });
    }
    return true;
  } catch {
    return false;
  }
}

/** One file of the bundle. scripts/lib/lazy-modules.js makes them. */
class Part {
  constructor(file) {
    const filename = `${DIST}/${file}`;
    // The bundle is ASCII. Read as Latin-1, it needs no decoding.
    const source = readFile(filename).toString('latin1');
    // V8 checks of the source only its length, so the name has the hash from the first line.
    this.cacheName = `${file}.${source.slice(3, 19)}-${process.version}-${process.arch}.cache`;
    const cache = readCache(userFolder(), this.cacheName) ?? readCache(DIST, this.cacheName);
    if (cache && flagsAtStart !== undefined) restamp(cache, flagsAtStart, flagsHash());
    this.script = new Script(source, { filename, cachedData: cache?.subarray(MOST_MODULES) });
    const isAccepted = cache && !this.script.cachedDataRejected;
    this.coverage = new Uint8Array(isAccepted ? cache.subarray(0, MOST_MODULES) : MOST_MODULES);
    this.exports = [];
    this.contents = this.script.runInThisContext()(use, requireForCommand, filename);
  }

  run(module) {
    this.exports[module] = this.contents.modules[module]();
    return this.exports[module];
  }

  /** The cache grows with each run that needs a module which it lacks, so it comes to suit all programs. */
  keepBytecode() {
    const level = process.uptime() > LONG_RUN ? AFTER_LONG_RUN : AFTER_SHORT_RUN;
    if (!this.exports.some((_, module) => this.coverage[module] < level)) return;
    const coverage = this.coverage.map((old, module) => (this.exports[module] ? level : Math.min(old, level)));
    const makeCache = () => {
      const cache = Buffer.concat([coverage, this.script.createCachedData()]);
      if (flagsAtStart !== undefined) restamp(cache, flagsHash(), flagsAtStart);
      return cache;
    };
    // The user's cache is read first, so while there is one, it is the one to replace.
    const user = userFolder();
    const folders = user && fs.existsSync(`${user}/${this.cacheName}`) ? [user] : [DIST, user];
    folders.some((folder) => folder && writeCache(folder, this.cacheName, makeCache));
  }
}

const parts = [];

/** Gives an export by its number, which has ten bits for its place in its module and ten for that in its part. */
function use(number) {
  const module = (number >> 10) % MOST_MODULES;
  parts[number >> 20] ??= new Part(parts[0].contents.files[number >> 20]);
  const part = parts[number >> 20];
  return (part.exports[module] ?? part.run(module))[number & 1023];
}

function runCommand(args) {
  if (!fs.existsSync(`${DIST}/command.cjs`)) {
    console.error('emu390: this checkout is not built; run npm run setup in it');
    process.exit(125);
  }
  parts.push(new Part('command.cjs'));
  const keepBytecode = () => parts.forEach((part) => void part.keepBytecode());
  const main = use(parts[0].contents.entry);
  main(args, { importModule: (url) => import(url), keepBytecode }).then(() => {
    // Left to itself, Node takes its heap apart first.
    if (process.listenerCount('beforeExit') === 0) process.once('beforeExit', () => process.exit());
  });
}

/** Answers the jobs of src/command/translator-thread.ts. */
function runTranslator(engine) {
  const port = require('node:worker_threads').workerData;
  flagsAtStart = flagsHash();
  const part = new Part(`command-${engine}-thread.cjs`);
  port.postMessage('started');
  const { translate } = part.run(0);
  let jobs = 0;
  port.on('message', (job) => {
    port.postMessage(translate(job));
    if (++jobs === JOBS_BEFORE_KEEPING) part.keepBytecode();
  });
}

const args = process.argv.slice(2);
// No command line can hold a NUL, so it marks a thread.
if (args[0] === '\0') runTranslator(args[1]);
else runCommand(args);

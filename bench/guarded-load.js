// Prints what a guarded load costs beside a plain one. qemu-s390x has no guarded storage, so the guest times itself.
import { fileURLToPath } from 'node:url';
import { EMU390, runOrExit } from '../scripts/lib/project.js';
import { avoidUsersCache } from './prepare.js';
import { qemu } from './runners.js';

avoidUsersCache();
const source = fileURLToPath(new URL('programs/guarded-load.c', import.meta.url));
runOrExit(process.execPath, [EMU390, qemu.compile(source, ['-O2', '-static'], ['-march=z14'])]);

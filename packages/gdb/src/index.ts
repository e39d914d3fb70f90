export { GDB_SERVER, type GdbOptions, type GdbServer, gdb } from './plugin.js';

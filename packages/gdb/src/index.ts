export { GDB_SERVER, type GdbOptions, type GdbServer, gdb, gdb as default } from './plugin.js';

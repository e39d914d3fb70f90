import { field, struct } from '../abi/struct.js';

export const InputFlag = {
  ISTRIP: 0x20,
  INLCR: 0x40,
  IGNCR: 0x80,
  ICRNL: 0x100,
  IUCLC: 0x200,
  IXON: 0x400,
  IXANY: 0x800,
  IUTF8: 0x4000,
} as const;

export const OutputFlag = {
  OPOST: 0x1,
  OLCUC: 0x2,
  ONLCR: 0x4,
  OCRNL: 0x8,
  ONOCR: 0x10,
  ONLRET: 0x20,
  XTABS: 0x1800,
} as const;

export const ControlFlag = { B38400: 0xf, CS8: 0x30, CREAD: 0x80, PARENB: 0x100 } as const;

export const LocalFlag = {
  ISIG: 0x1,
  ICANON: 0x2,
  ECHO: 0x8,
  ECHOE: 0x10,
  ECHOK: 0x20,
  ECHONL: 0x40,
  NOFLSH: 0x80,
  TOSTOP: 0x100,
  ECHOCTL: 0x200,
  ECHOKE: 0x800,
  IEXTEN: 0x8000,
} as const;

/** Indexes into `c_cc`. */
export const Key = {
  VINTR: 0,
  VQUIT: 1,
  VERASE: 2,
  VKILL: 3,
  VEOF: 4,
  VTIME: 5,
  VMIN: 6,
  VSTART: 8,
  VSTOP: 9,
  VSUSP: 10,
  VEOL: 11,
  VREPRINT: 12,
  VDISCARD: 13,
  VWERASE: 14,
  VLNEXT: 15,
  VEOL2: 16,
} as const;

export const Ascii = { BACKSPACE: 8, TAB: 9, NEWLINE: 10, RETURN: 13, SPACE: 32, DELETE: 127 } as const;
export const TAB_WIDTH = 8;

const KEY_COUNT = 19;
const DEFAULT_SPEED = 38400;

const BASIC_MEMBERS = {
  input: field.u32,
  output: field.u32,
  control: field.u32,
  local: field.u32,
  discipline: field.u8,
  keys: field.array(field.u8, KEY_COUNT),
};
/** The kernel's `struct termios`, which is shorter than libc's. */
export const TermiosLayout = struct(BASIC_MEMBERS);
export const Termios2Layout = struct({ ...BASIC_MEMBERS, inputSpeed: field.u32, outputSpeed: field.u32 });

/** System V's `struct termio`, which has only the low halves of the flags and the first keys. */
export const TermioLayout = struct({
  ...{ input: field.u16, output: field.u16, control: field.u16, local: field.u16 },
  ...{ discipline: field.u8, keys: field.array(field.u8, 8) },
});

/** Fills in what a `struct termio` leaves out. */
export function widenTermio(short: Partial<Termios>, old: Termios): Partial<Termios> {
  const { keys = [], discipline } = short;
  const flags = (['input', 'output', 'control', 'local'] as const).map((name) => [
    name,
    old[name] - (old[name] & 0xffff) + (short[name] ?? 0),
  ]);
  return { ...Object.fromEntries(flags), discipline, keys: [...keys, ...old.keys.slice(keys.length)] };
}

export interface Termios {
  readonly input: number;
  readonly output: number;
  readonly control: number;
  readonly local: number;
  readonly discipline: number;
  readonly keys: readonly number[];
  readonly inputSpeed: number;
  readonly outputSpeed: number;
}

/** What a new pseudo-terminal has. */
export function defaultTermios(): Termios {
  const { ISIG, ICANON, ECHO, ECHOE, ECHOK, ECHOCTL, ECHOKE, IEXTEN } = LocalFlag;
  const controls = { VINTR: 'C', VQUIT: '\\', VKILL: 'U', VEOF: 'D', VSTART: 'Q', VSTOP: 'S', VSUSP: 'Z' };
  const extended = { VREPRINT: 'R', VDISCARD: 'O', VWERASE: 'W', VLNEXT: 'V' };
  const keys = new Array<number>(KEY_COUNT).fill(0);
  for (const [name, letter] of Object.entries({ ...controls, ...extended })) {
    keys[Key[name as keyof typeof Key]] = toggleControl(letter.charCodeAt(0));
  }
  keys[Key.VERASE] = Ascii.DELETE;
  keys[Key.VMIN] = 1;
  return {
    input: InputFlag.ICRNL | InputFlag.IXON,
    output: OutputFlag.OPOST | OutputFlag.ONLCR,
    control: ControlFlag.B38400 | ControlFlag.CS8 | ControlFlag.CREAD,
    local: ISIG | ICANON | ECHO | ECHOE | ECHOK | ECHOCTL | ECHOKE | IEXTEN,
    discipline: 0,
    keys,
    inputSpeed: DEFAULT_SPEED,
    outputSpeed: DEFAULT_SPEED,
  };
}

/** Turns `C` into Ctrl-C, and back. */
export const toggleControl = (byte: number): number => byte ^ 0x40;

export const isControl = (byte: number): boolean => byte < Ascii.SPACE || byte === Ascii.DELETE;

/** Whether the byte carries on a UTF-8 character, and so takes no column and is erased with it. */
export function isContinuation({ input }: Termios, byte: number): boolean {
  return (input & InputFlag.IUTF8) !== 0 && (byte & 0xc0) === 0x80;
}

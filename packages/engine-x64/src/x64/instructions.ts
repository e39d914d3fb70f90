/** An opcode in the low byte, and above it the fields of {@link Field}. */
export type Encoding = number;

export const Field = {
  /** None, 0F, 0F 38 or 0F 3A. */
  mapShift: 8,
  /** None, 66, F3 or F2. */
  prefixShift: 10,
  /** The digit that stands in for a register. */
  digitShift: 12,
  wide: 1 << 15,
  /** The opcode for bytes is one less. */
  hasByteForm: 1 << 16,
  byteSource: 1 << 17,
} as const;

const [M0F, M38, M3A] = [1, 2, 3].map((map) => map << Field.mapShift);
const [P66, PF3, PF2] = [1, 2, 3].map((prefix) => prefix << Field.prefixShift);
const { wide: W, hasByteForm: B, byteSource } = Field;
const digit = (value: number): number => value << Field.digitShift;

/** Instructions of two operands, either of which may be in memory, or of one and an immediate. */
export const Alu = { add: 0, or: 1, adc: 2, sbb: 3, and: 4, sub: 5, xor: 6, cmp: 7 } as const;
export const Shift = { rol: 0, ror: 1, shl: 4, shr: 5, sar: 7 } as const;

/** Of a register, then a register or memory. Those with `Store` in their name write the latter. */
// biome-ignore format: a table
export const General = {
  mov: 0x8b | B, movStore: 0x89 | B, lea: 0x8d, test: 0x85 | B, imul: M0F | 0xaf, movsxd: 0x63,
  movzxByte: M0F | 0xb6 | byteSource, movzxWord: M0F | 0xb7, movsxByte: M0F | 0xbe | byteSource, movsxWord: M0F | 0xbf,
  movbe: M38 | 0xf0, movbeStore: M38 | 0xf1, crc32: PF2 | M38 | 0xf1,
  popcnt: PF3 | M0F | 0xb8, tzcnt: PF3 | M0F | 0xbc, lzcnt: PF3 | M0F | 0xbd,
} as const;

/** Of one register or place in memory. */
// biome-ignore format: a table
export const Unary = {
  not: 0xf7 | B | digit(2), neg: 0xf7 | B | digit(3), mul: 0xf7 | digit(4), imul: 0xf7 | digit(5),
  div: 0xf7 | digit(6), idiv: 0xf7 | digit(7), inc: 0xff | B | digit(0), dec: 0xff | B | digit(1),
  call: 0xff | digit(2), jmp: 0xff | digit(4), push: 0xff | digit(6),
  prefetcht0: M0F | 0x18 | digit(1), wrgsbase: PF3 | M0F | 0xae | digit(3),
} as const;

/** Of general registers, with a VEX prefix: a target, a source that may be in memory, and a count or a control. */
// biome-ignore format: a table
export const Bits = {
  shlx: P66 | M38 | 0xf7, shrx: PF2 | M38 | 0xf7, sarx: PF3 | M38 | 0xf7, bextr: M38 | 0xf7,
} as const;

export const Special = { rorx: PF2 | M3A | 0xf0, cmov: M0F | 0x40, set: M0F | 0x90 | byteSource } as const;

const [I, I38, I3A] = [P66 | M0F, P66 | M38, P66 | M3A];
const [PS, PD, SS, SD] = [M0F, P66 | M0F, PF3 | M0F, PF2 | M0F];

/** Of a target, a source register, and a source that may be in memory. */
// biome-ignore format: a table
export const Vector = {
  vpand: I | 0xdb, vpandn: I | 0xdf, vpor: I | 0xeb, vpxor: I | 0xef, vpshufb: I38 | 0x00,
  vpaddb: I | 0xfc, vpaddw: I | 0xfd, vpaddd: I | 0xfe, vpaddq: I | 0xd4, vpaddusb: I | 0xdc,
  vpsubb: I | 0xf8, vpsubw: I | 0xf9, vpsubd: I | 0xfa, vpsubq: I | 0xfb,
  vpmullw: I | 0xd5, vpmulld: I38 | 0x40, vpmuludq: I | 0xf4, vpmaddwd: I | 0xf5, vpmaddubsw: I38 | 0x04,
  vpmuldq: I38 | 0x28, vpavgb: I | 0xe0, vpavgw: I | 0xe3,
  vpcmpeqb: I | 0x74, vpcmpeqw: I | 0x75, vpcmpeqd: I | 0x76, vpcmpeqq: I38 | 0x29,
  vpcmpgtb: I | 0x64, vpcmpgtw: I | 0x65, vpcmpgtd: I | 0x66, vpcmpgtq: I38 | 0x37,
  vpminsb: I38 | 0x38, vpminsw: I | 0xea, vpminsd: I38 | 0x39, vpminub: I | 0xda, vpminuw: I38 | 0x3a, vpminud: I38 | 0x3b,
  vpmaxsb: I38 | 0x3c, vpmaxsw: I | 0xee, vpmaxsd: I38 | 0x3d, vpmaxub: I | 0xde, vpmaxuw: I38 | 0x3e, vpmaxud: I38 | 0x3f,
  vpacksswb: I | 0x63, vpackuswb: I | 0x67, vpackssdw: I | 0x6b, vpackusdw: I38 | 0x2b,
  vpunpcklqdq: I | 0x6c, vpunpckhqdq: I | 0x6d,
  vpsllw: I | 0xf1, vpslld: I | 0xf2, vpsllq: I | 0xf3, vpsrlw: I | 0xd1, vpsrld: I | 0xd2, vpsrlq: I | 0xd3,
  vpsraw: I | 0xe1, vpsrad: I | 0xe2,
  vaddps: PS | 0x58, vaddpd: PD | 0x58, vaddss: SS | 0x58, vaddsd: SD | 0x58,
  vmulps: PS | 0x59, vmulpd: PD | 0x59, vmulss: SS | 0x59, vmulsd: SD | 0x59,
  vsubps: PS | 0x5c, vsubpd: PD | 0x5c, vsubss: SS | 0x5c, vsubsd: SD | 0x5c,
  vdivps: PS | 0x5e, vdivpd: PD | 0x5e, vdivss: SS | 0x5e, vdivsd: SD | 0x5e,
  vminps: PS | 0x5d, vminpd: PD | 0x5d, vmaxps: PS | 0x5f, vmaxpd: PD | 0x5f,
  vsqrtss: SS | 0x51, vsqrtsd: SD | 0x51, vcvtss2sd: SS | 0x5a, vcvtsd2ss: SD | 0x5a,
  vfmadd231ps: I38 | 0xb8, vfmadd231pd: I38 | 0xb8 | W, vfmadd231ss: I38 | 0xb9, vfmadd231sd: I38 | 0xb9 | W,
} as const;

/** The same, with an immediate byte. */
// biome-ignore format: a table
export const VectorWithByte = {
  vcmpps: PS | 0xc2, vcmppd: PD | 0xc2, vcmpss: SS | 0xc2, vcmpsd: SD | 0xc2, vpalignr: I3A | 0x0f,
  vroundss: I3A | 0x0a, vroundsd: I3A | 0x0b, vinsertps: I3A | 0x21, vpblendd: I3A | 0x02,
} as const;

/** Of a target and one source, which may be in memory. Those with `Store` in their name write the latter. */
// biome-ignore format: a table
export const VectorUnary = {
  vmovdqu: SS | 0x6f, vmovdquStore: SS | 0x7f, vptest: I38 | 0x17, vucomiss: PS | 0x2e, vucomisd: PD | 0x2e,
  vpabsb: I38 | 0x1c, vpabsw: I38 | 0x1d, vpabsd: I38 | 0x1e, vsqrtps: PS | 0x51, vsqrtpd: PD | 0x51,
  vpmovsxbw: I38 | 0x20, vpmovsxwd: I38 | 0x23, vpmovsxdq: I38 | 0x25,
  vpmovzxbw: I38 | 0x30, vpmovzxwd: I38 | 0x33, vpmovzxdq: I38 | 0x35,
  vpbroadcastb: I38 | 0x78, vpbroadcastw: I38 | 0x79, vpbroadcastd: I38 | 0x58, vpbroadcastq: I38 | 0x59,
  vcvtps2pd: PS | 0x5a, vcvtpd2ps: PD | 0x5a, vcvtdq2ps: PS | 0x5b, vcvttps2dq: SS | 0x5b, vcvtdq2pd: SS | 0xe6,
} as const;

export const VectorUnaryWithByte = { vpshufd: I | 0x70, vroundps: I3A | 0x08, vroundpd: I3A | 0x09 } as const;

/** Of a vector register, then a general register or memory. All but the first two write the latter. */
export const Transfer = {
  vmovd: I | 0x6e,
  vmovq: I | 0x6e | W,
  vmovdStore: I | 0x7e,
  vmovqStore: I | 0x7e | W,
} as const;
export const Extract = {
  vpextrb: I3A | 0x14,
  vpextrw: I3A | 0x15,
  vpextrd: I3A | 0x16,
  vpextrq: I3A | 0x16 | W,
} as const;

/** Of a target, a source register and a general register. The first four take a lane. */
// biome-ignore format: a table
export const Insert = {
  vpinsrb: I3A | 0x20, vpinsrw: I | 0xc4, vpinsrd: I3A | 0x22, vpinsrq: I3A | 0x22 | W,
  vcvtsi2ss: SS | 0x2a, vcvtsi2sd: SD | 0x2a,
} as const;

/** Of a general register, which is the target, and a vector register. */
// biome-ignore format: a table
export const ToGeneral = {
  vpmovmskb: I | 0xd7, vmovmskps: PS | 0x50, vmovmskpd: PD | 0x50, vcvttss2si: SS | 0x2c, vcvttsd2si: SD | 0x2c,
} as const;

/** The immediates of floating-point comparisons and of rounding. */
export const Predicate = { eq: 0, lt: 1, le: 2, unordered: 3, ne: 4, ge: 13, gt: 14 } as const;
export const Rounding = { nearest: 8, floor: 9, ceil: 10, trunc: 11 } as const;

import { Interruption, type InterruptionCode } from './program-interruption.js';

interface Group {
  readonly reason: string;
  /** An operation exception, unless this says otherwise. */
  readonly interruption?: InterruptionCode;
  /** Words of the form `mnemonic:opcode`. As text, they cost nothing until a program meets one. */
  readonly opcodes: string;
}

/** Semiprivileged instructions need authority, or tables, that a Linux process is not given. */
const GROUPS: readonly Group[] = [
  {
    reason: 'privileged',
    interruption: Interruption.privilegedOperation,
    opcodes: `
      crdte:b98f csch:b230 csp:b250 cspg:b98a diag:83 ecctr:b2e4 ecpga:b2ed epctr:b2e5 esea:b99d hsch:b231 idte:b98e
      ipte:b221 irbm:b9ac iske:b229 lasp:e500 lcctl:b284 lctl:b7 lctlg:eb2f lpctl:b285 lpp:b280 lpsw:82 lpswe:b2b2
      lptea:b9aa lra:b1 lrag:e303 lray:e313 lsctl:b287 lura:b24b lurag:b905 msch:b232 palb:b248 pckmo:b928 pfmf:b9af
      pgin:b22e pgout:b22f ptf:b9a2 ptff:0104 ptlb:b20d qctri:b28e qsi:b286 rchp:b23b rrbe:b22a rrbm:b9ae rsch:b238
      sal:b237 scctr:b2e0 schm:b23c sck:b204 sckc:b206 sckpf:0107 sie:b214 siga:b274 sigp:ae spctr:b2e1 spt:b208
      spx:b210 ssch:b233 sske:b22b ssm:80 stap:b212 stckc:b207 stcps:b23a stcrw:b239 stctg:eb25 stctl:b6 stfl:b2b1
      stidp:b202 stnsm:ac stosm:ad stpt:b209 stpx:b211 strag:e502 stsch:b234 stsi:b27d stura:b246 sturg:b925 tb:b22c
      tpei:b9a1 tpi:b236 tprot:e501 trace:99 tracg:eb0f tsch:b235 xsch:b276`,
  },
  {
    reason: 'semiprivileged',
    interruption: Interruption.privilegedOperation,
    opcodes: `
      epair:b99a epar:b226 esair:b99b esar:b227 iac:b224 ipk:b20b ivsk:b223 mvcdk:e50f mvck:d9 mvcos:c80 mvcsk:e50e
      mvpg:b254 rp:b277 sac:b219 sacf:b279 spka:b20a`,
  },
  {
    reason: 'semiprivileged',
    interruption: Interruption.specialOperation,
    opcodes: `
      bakr:b240 bsa:b25a bsg:b258 ereg:b249 eregg:b90e esta:b24a msta:b247 mvcp:da mvcs:db pc:b218 pr:0101 pt:b228
      pti:b99e ssair:b99f ssar:b225 tar:b24c trap2:01ff trap4:b2ff`,
  },
  {
    reason: 'hexadecimal floating point',
    opcodes: `
      ad:6a adr:2a ae:7a aer:3a au:7e aur:3e aw:6e awr:2e axr:36 cd:69 cdfr:b3b5 cdgr:b3c5 cdr:29 ce:79 cefr:b3b4
      cegr:b3c4 cer:39 cfdr:b3b9 cfer:b3b8 cfxr:b3ba cgdr:b3c9 cger:b3c8 cgxr:b3ca cxfr:b3b6 cxgr:b3c6 cxr:b369 dd:6d
      ddr:2d de:7d der:3d dxr:b22d fidr:b37f fier:b377 fixr:b367 hdr:24 her:34 lcdr:23 lcer:33 lcxr:b363
      ldxr:25 ledr:35 lexr:b366 lndr:21 lner:31 lnxr:b361 lpdr:20 lper:30 lpxr:b360 ltdr:22 lter:32
      ltxr:b362 lxd:ed25 lxdr:b325 lxe:ed26 lxer:b326 mad:ed3e madr:b33e mae:ed2e maer:b32e may:ed3a mayh:ed3c
      mayhr:b33c mayl:ed38 maylr:b338 mayr:b33a md:6c mde:7c mder:3c mdr:2c mee:ed37 meer:b337 msd:ed3f msdr:b33f
      mse:ed2f mser:b32f mxd:67 mxdr:27 mxr:26 my:ed3b myh:ed3d myhr:b33d myl:ed39 mylr:b339 myr:b33b sd:6b sdr:2b
      se:7b ser:3b sqd:ed35 sqdr:b244 sqe:ed34 sqer:b245 sqxr:b336 su:7f sur:3f sw:6f swr:2f sxr:37 tbdr:b351
      tbedr:b350 thder:b358 thdr:b359`,
  },
  {
    reason: 'transactional execution',
    opcodes: `
      etnd:b2ec ntstg:e325 tabort:b2fc tbegin:e560 tbeginc:e561 tend:b2f8`,
  },
  {
    reason: 'vector packed decimal',
    opcodes: `
      vap:e671 vcp:e677 vcvb:e650 vcvbg:e652 vcvd:e658 vcvdg:e65a vdp:e67a vlip:e649 vlrl:e635 vlrlr:e637 vmp:e678
      vmsp:e679 vpkz:e634 vpsop:e65b vrp:e67b vsdp:e67e vsp:e673 vsrp:e659 vstrl:e63d vstrlr:e63f vtp:e65f vupkz:e63c`,
  },
  {
    reason: 'sorting',
    opcodes: `
      cfc:b21a sortl:b938 upt:0102`,
  },
  {
    reason: 'compression',
    opcodes: `
      cmpsc:b263 dfltcc:b939`,
  },
];

/** An instruction of the z15 that has no row. A plugin may give it one. */
export interface AbsentInstruction {
  readonly mnemonic: string;
  readonly reason: string;
  readonly interruption: InterruptionCode;
}

let byOpcode: Map<number, AbsentInstruction> | undefined;

export function absentInstruction(opcode: number): AbsentInstruction | undefined {
  byOpcode ??= new Map(
    GROUPS.flatMap(({ reason, interruption = Interruption.operation, opcodes }) =>
      [...opcodes.matchAll(/(\w+):(\w+)/g)].map(
        ([, mnemonic, hex]) => [Number.parseInt(hex, 16), { mnemonic, reason, interruption }] as const,
      ),
    ),
  );
  return byOpcode.get(opcode);
}

/** An LPAR's response, written out from the layout in IBM's and Linux's headers and not by our encoder. */
export const LPAR_RESPONSE = Buffer.from(
  `00000000 00000000 00a80030 00300040 00700038 00000000 00000000 00000000 00000000 00000000 00000000 00000000
   0000e000 00000000 00080000 c3d7c3f1 40404040 f3f9f0f6 c9c2d440 40404040 40404040 40404040 f0f0f0f0 f0f0f0f0
   f0f0f0c1 c2c3c4c5 f0f24040 00000000 0000f800 00010000 00000002 00000000 d3d7f0f1 40404040 00000000 00000000`
    .replace(/\s/g, '')
    .padEnd(2 * 4096, '0'),
  'hex',
);

/** Made up in the longer layout that z/VM uses, with zIIPs, multithreading and a pool. */
export const Z_VM_RESPONSE = Buffer.from(
  `20000000 00000001 01500030 00300050 00800050 00d00038 01080048 00000000 00000000 00000000 00000000 00000000

   0000c800 00010002 00030004 c3d7c3f1 40404040 f8f5f6f1 c9c2d440 40404040 40404040 40404040 f0f0f0f0 f0f0f0f0
   f0f0f0f1 f2f3f4f5 f8f34040 00000000 00000000 00000000 00050006 00000000

   80009a00 002a0001 00000003 00010000 d7d9d6c4 40404040 00010000 00010000 00010000 00010000 c7d9d7f1 40404040
   00000000 00028000 00000000 00000000 00020000 00010000 00010000 00004ccc

   a0008000 01000102 e5d4c8d6 e2e34040 e2e2c9f1 40404040 00010000 00040000 fe000000 00000000 c0000000 00000000
   02000002 00000000

   94008000 938995a4 a7f14040 00000000 00000000 00000000 00020000 03000000 00018000 10000000 d7d6d6d3 40404040
   00000000 00030000 0001ff00 00008000 00000000 00000000`.replace(/\s/g, ''),
  'hex',
);

export const KVM_SYSINFO = `Manufacturer:         IBM
Type:                 3906
Model:                701              M01
Sequence Code:        00000000000ABCDE
Plant:                02
Model Capacity:       701              00000100

CPUs Total:           8
CPUs Configured:      0
CPUs Standby:         0
CPUs Reserved:        8
Capability:           3000

LPAR Number:          1
LPAR Characteristics: Shared
LPAR Name:            LP01
LPAR Adjustment:      250
LPAR CPUs Total:      2
LPAR CPUs Configured: 2
LPAR CPUs Standby:    0
LPAR CPUs Reserved:   0
LPAR CPUs Dedicated:  0
LPAR CPUs Shared:     2

VM00 Name:            LINUX1
VM00 Control Program: KVM/Linux
VM00 Adjustment:      1000
VM00 CPUs Total:      2
VM00 CPUs Configured: 2
VM00 CPUs Standby:    0
VM00 CPUs Reserved:   0
`;

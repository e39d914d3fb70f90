# Runs on a bare machine in the 24-bit addressing mode. For each record at RECORDS it loads the state, runs the one
# instruction, and writes the state back. The layout of a record is in records.ts.
	.equ	STATE, 0x800
	.equ	GPRS, STATE + 8
	.equ	FPRS, STATE + 136
	.equ	FPC, STATE + 264
	.equ	STATUS, STATE + 268
	.equ	INTERRUPTION, STATE + 272
	.equ	STATE_SIZE, 280

	.macro	copy to, from, size
	lgr	%r2,\to
	lgr	%r4,\from
	lghi	%r3,\size
	lghi	%r5,\size
	mvcl	%r2,%r4
	.endm

	.macro	each_fpr operation
	.irp	n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15
	\operation %f\n,FPRS+8*\n
	.endr
	.endm

origin:	.org	0x1a0
	.quad	0, start - origin
	.org	0x1d0
	.quad	0, interrupted - origin

	.org	0x200
start:	lctlg	%c0,%c0,all_registers-origin
	lghi	%r6,STATE
	llilf	%r7,WINDOW
next:	lg	%r8,record-origin
	lt	%r0,0(%r8)
	jz	finished
	la	%r9,STATE_SIZE(%r8)
	copy	%r6,%r8,STATE_SIZE
	copy	%r7,%r9,WINDOW_SIZE
	mvc	slot-origin(8,%r0),STATE
	each_fpr ld
	lfpc	FPC
	l	%r1,STATUS
	spm	%r1
	lmg	%r0,%r15,GPRS
	j	slot
	.balign	8
slot:	.quad	0
	stmg	%r0,%r15,GPRS
	ipm	%r1
	st	%r1,STATUS
	stfpc	FPC
	each_fpr std
	lghi	%r6,STATE
	llilf	%r7,WINDOW
	lg	%r8,record-origin
	la	%r9,STATE_SIZE(%r8)
	copy	%r8,%r6,STATE_SIZE
	copy	%r9,%r7,WINDOW_SIZE
	stg	%r2,record-origin
	j	next

interrupted:
	mvc	INTERRUPTION(2,%r0),0x8e
	lpswe	0x150
finished:
	lpswe	stopped-origin

	.balign	8
record:	.quad	RECORDS
all_registers:
	.quad	0x40000
stopped:
	.quad	0x0002000000000000, 0

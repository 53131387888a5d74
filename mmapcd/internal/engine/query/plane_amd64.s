//go:build gc && !purego

#include "textflag.h"

// func includeAVX2(p *plane, words []uint64, flip uint64) uint64
TEXT ·includeAVX2(SB), NOSPLIT, $0-48
	MOVQ         p+0(FP), DI
	MOVQ         words_base+8(FP), SI
	MOVQ         words_len+16(FP), CX
	VMOVQ        flip+32(FP), X0
	VPBROADCASTQ X0, Y0
	XORL         AX, AX               // the count
	XORL         BX, BX               // the words done

four:
	CMPQ       BX, CX
	JAE        done
	PREFETCHT0 1024(SI)(BX*8)     // which never faults, even past the mapping
	VPXOR      (SI)(BX*8), Y0, Y1
	VPOR       (DI)(BX*8), Y1, Y1
	VMOVDQU    Y1, (DI)(BX*8)
	POPCNTQ    (SI)(BX*8), R8
	POPCNTQ    8(SI)(BX*8), R9
	POPCNTQ    16(SI)(BX*8), R10
	POPCNTQ    24(SI)(BX*8), R11
	ADDQ       R9, R8
	ADDQ       R11, R10
	ADDQ       R8, AX
	ADDQ       R10, AX
	ADDQ       $4, BX
	JMP        four

done:
	VZEROUPPER
	MOVQ AX, ret+40(FP)
	RET

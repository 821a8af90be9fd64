/* The parts of the M-profile runner that C cannot say. Armv6-M but for what V7 allows. */
#include "runner.h"
        .syntax unified
        .thumb

        .macro function name
        .global \name
        .thumb_func
\name:
        .endm

#if NON_SECURE
        .section .vectors, "a"
        .global secure_vectors
secure_vectors:
        .word   CAUGHT, secure_boot
        .rept 14
        .word   on_secure_exception
        .endr

        .section .secure, "ax"
function secure_boot
        bl      hand_over
        ldr     r0, =HANDLER_STACK
        msr     msp_ns, r0
        ldr     r0, =boot
        bic     r0, r0, #1
        bxns    r0

/* through_gateway(first, second, function) */
function through_gateway
        sg
        push    {r4, lr}
        blx     r2
        pop     {r4, lr}
        bxns    lr
        .ltorg
#else
        .section .vectors, "a"
#if V7
        .word   HANDLER_STACK, boot
#endif
#endif

/* These move away from the round address of the reset's, which a stray store under a case's own MPU would often hit. */
#if V7
        .section .rodata.vectors, "a"
        .balign 512
        .global vectors
vectors:
#endif
        .word   HANDLER_STACK, boot
        .rept 18
#if V81 && SECURITY
        .word   trap_after_clearing
#else
        .word   trap
#endif
        .endr

        .text
#if SECURITY
/* Every Non-secure exception. What its entry has cleared is part of the result; r0 is seen through r1. */
function ns_trap
        sg
/* On Armv8.1-M, every other exception too. */
function trap_after_clearing
        orr     r1, r1, r0
        ldr     r0, =CAUGHT + 4 * 15
        stm     r0!, {r1-r3, r12}
        mrs     r1, apsr
        str     r1, [r0]
#endif
/* Every other exception. Fills `struct caught`, with the registers that the frame has just freed. */
function trap
        ldr     r0, =CAUGHT
        stm     r0!, {r4-r7}
        mov     r4, r8
        mov     r5, r9
        mov     r6, r10
        mov     r7, r11
        stm     r0!, {r4-r7}
        mov     r1, lr
        mrs     r2, control
        mrs     r3, msp
        mrs     r4, psp
        mrs     r5, ipsr
        stm     r0!, {r1-r5}
#if V8
        mrs     r1, msplim
        mrs     r2, psplim
        stm     r0!, {r1, r2}
        movs    r1, #0
        msr     msplim, r1
#endif
        ldr     r0, =HANDLER_STACK
        mov     sp, r0
        bl      on_exception

/* launch(registers): loads `struct launch` and goes to the gate, which loads r0 and r1 and branches to the stream. */
function launch
        mov     r1, r0
        ldm     r1!, {r2-r6}
        msr     msp, r3
        msr     psp, r4
#if V8
        msr     msplim, r5
        msr     psplim, r6
#endif
        msr     control, r2
        isb
        ldm     r1!, {r2-r7}
        mov     r8, r2
        mov     r9, r3
        mov     r10, r4
        mov     r11, r5
        mov     r12, r6
        mov     lr, r7
        ldm     r1!, {r0, r2, r3}
#if V7
        cbz     r3, 1f
        .inst.w 0xf3828400              @ msr APSR_g, r2
1:
#endif
        msr     APSR_nzcvq, r2
        ldm     r1!, {r2-r7}
#if SECURITY
        bxns    r0
#else
        bx      r0
#endif

#if V7
/* The gate, where the PC can be loaded with other registers. Non-secure state has a copy. */
        .global gate_code
        .balign 4
gate_code:
        ldm     r1, {r0, r1, pc}
#endif

/* enter_case(saved_sp, start): calls `start`, and returns once leave_case(*saved_sp) is called. */
function enter_case
        push    {r4-r7, lr}
        mov     r4, r8
        mov     r5, r9
        mov     r6, r10
        mov     r7, r11
        push    {r3-r7}
        mov     r2, sp
        str     r2, [r0]
        bx      r1

function leave_case
        mov     sp, r0
        pop     {r3-r7}
        mov     r8, r4
        mov     r9, r5
        mov     r10, r6
        mov     r11, r7
        pop     {r4-r7, pc}

/* move_to(stack, function) */
function move_to
        mov     sp, r0
        bx      r1

/* return_to(address, xpsr, exc_return): returns from the present exception, to anywhere. */
function return_to
        push    {r0, r1}
        sub     sp, #24
        bx      r2

/* Each moves SP and FAULTMASK to registers, and then can trap whatever they were. */
        .macro probe name, sp_copy, mask_copy, spare
        .global \name
        .balign 4
\name:  mov     \sp_copy, sp
#if V7
        mrs     \mask_copy, faultmask
        cpsie   f
#else
        nop
        nop
        nop
#endif
        ldr     \spare, 1f
        mov     sp, \spare
        bkpt    #0xff
        .balign 4
1:      .word   SPARE_STACK
        .endm
        probe   low_probe, r0, r1, r2
        probe   high_probe, r4, r5, r6

#if V7
        .fpu    fpv4-sp-d16
/* load_fp(&record[FPSCR]) and save_fp(&record[FPSCR]). FPCCR must be zero, so that neither starts or saves a context. */
function load_fp
        ldm     r0!, {r1}
        vmsr    fpscr, r1
        vldm    r0, {s0-s31}
#if V81
        ldr     r1, [r0, #4 * (VPR - VECTORS)]
        .inst.w 0xeeec1a10              @ vmsr vpr, r1
#endif
        bx      lr

function save_fp
        vmrs    r1, fpscr
        stm     r0!, {r1}
        vstm    r0, {s0-s31}
#if V81
        .inst.w 0xeefc1a10              @ vmrs r1, vpr
        str     r1, [r0, #4 * (VPR - VECTORS)]
#endif
        bx      lr
#endif

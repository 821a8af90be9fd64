        .if     SECURITY
cleared: .space 24                              @ r0 to r3, r12 and the APSR, as a Non-secure handler finds them
        .balign 32
gateway:
        .thumb_func
on_ns_exception:
        sg
        cbz     r0, 1f                          @ r0 is needed, so only whether it is zero shows
        adr     r0, cleared
        str     r0, [r0]
1:      adr     r0, cleared + 4
        stm     r0!, {r1-r3, r12}
        mrs     r1, apsr
        str     r1, [r0]
        .endif

@ An exception in the code, or a branch out of it to a trap or an unmapped page, comes here.
        .thumb_func
on_exception:
        get     r0, cursor
        cmp     r0, #0
        beq     1f
        bl      set_up
1:      .if     OWN_MPU
        poke    0xe000ed94, 0                   @ MPU_CTRL
        dsb
        isb
        .endif
        ldr     r0, =state + 16
        stm     r0!, {r4-r7}
        .irp    n, 8, 9, 10, 11
        mov     r1, r\n
        stm     r0!, {r1}
        .endr
        keep    lr, 56
        keep    sp, AT_SP
        keep    control, AT_CONTROL, mrs
        keep    msp, AT_MSP, mrs
        keep    psp, AT_PSP, mrs
        keep    primask, AT_PRIMASK, mrs
        poke    state+AT_EXECUTION, 0x20
        ldr     r3, =READINGS
2:      ldm     r3!, {r0, r1}
        cmp     r0, #0
        beq     3f
        ldr     r0, [r0]
        str     r0, [r1]
        b       2b
3:      mrs     r7, ipsr                        @ r7: the exception
        movs    r6, #0                          @ r6: its causes, as in the CFSR
        ldr     r5, =state + AT_MSP             @ r5: where the state has the frame's stack pointer
        mov     r4, lr
        .if     VERSION >= 7
        keep    basepri, AT_BASEPRI, mrs
        keep    faultmask, AT_FAULTMASK, mrs
        get     r6, CFSR
        .if     VERSION == 7
        get     r1, state+AT_FPCCR              @ QEMU has Armv8-M's UFRDY here too
        bic     r1, r1, #0x400
        put     r1, state+AT_FPCCR
        .endif
        .if     !OWN_MPU
        cmp     r7, #4                          @ MemManage stands for BusFault
        it      eq
        moveq   r7, #5
        get     r1, state+AT_SHCSR
        movw    r0, #0x2001
        ands    r0, r1
        orr     r1, r1, r0, lsl #1
        bics    r1, r0
        bic     r1, r1, #1 << 16
        put     r1, state+AT_SHCSR
        get     r1, state+AT_FPCCR
        bic     r1, r1, #0x20
        put     r1, state+AT_FPCCR
        .endif
        .endif
        put     r7, state+AT_IPSR
        .if     LIMITS
        keep    msplim, AT_MSPLIM, mrs
        keep    psplim, AT_PSPLIM, mrs
        movs    r0, #0
        msr     msplim, r0
        .endif
        .if     SECURITY
        keep    control_ns, AT_NS+AT_CONTROL, mrs
        keep    msp_ns, AT_NS+AT_MSP, mrs
        keep    psp_ns, AT_NS+AT_PSP, mrs
        keep    msplim_ns, AT_NS+AT_MSPLIM, mrs
        keep    psplim_ns, AT_NS+AT_PSPLIM, mrs
        keep    primask_ns, AT_NS+AT_PRIMASK, mrs
        keep    basepri_ns, AT_NS+AT_BASEPRI, mrs
        keep    faultmask_ns, AT_NS+AT_FAULTMASK, mrs
        mvn     r1, lr
        put     r1, state+AT_NONSECURE
        get     r0, CFSR+NS_ALIAS
        orrs    r6, r0
        get     r0, SFSR
        tst     r0, #0x28                       @ a SecureFault counts as one of an access,
        it      ne
        orrne   r6, r6, #2
        tst     r0, #0x11                       @ of a fetch,
        it      ne
        orrne   r6, r6, #1 << 17
        tst     r0, #0x86                       @ or as undefined
        it      ne
        orrne   r6, r6, #1 << 16
        tst     lr, #0x40
        it      eq
        addeq   r5, r5, #AT_NS
        eor     r0, r4, r4, lsr #6              @ EXC_RETURN has only the SPSEL of the handler's security state
        tst     r0, #1
        itt     ne
        ldrne   r4, [r5, #AT_CONTROL - AT_MSP]
        lslne   r4, r4, #1
        and     r4, r4, lr, lsr #1
        .elseif VERSION >= 8
        and     r4, r4, lr, lsr #1              @ SPSEL counts only in Thread mode
        .endif
        lsls    r4, r4, #29
        bpl     4f
        adds    r5, #4
4:      ldr     r4, [r5]                        @ r4: the frame
        .if     SECURITY
        and     r0, lr, #0x61                   @ above R4 to R11, if they are stacked
        cmp     r0, #0x61
        beq     5f
        tst     lr, #0x40
        it      ne
        addne   r4, r4, #0x28
5:
        .endif
        ldr     r0, =stack_top
        mov     sp, r0
        ldr     r0, =state
        .if     VECTORS > 0
        .if     SECURITY                        @ so that FP instructions neither start a context nor save one
        poke    FPCCR+NS_ALIAS, 0
        .endif
        poke    FPCCR, 0
        dsb
        isb
        move_vectors vstmia
        vmrs    r1, fpscr
        str     r1, [r0, #AT_FPSCR]
        .if     HAS_MVE
        .inst.w 0xeefc1a10                      @ vmrs r1, vpr
        str     r1, [r0, #AT_VPR]
        .endif
        .endif
        b       6f
        .ltorg

6:      movs    r3, #INTERRUPT                  @ r3: the outcome
        cmp     r7, #2
        beq     7f
        cmp     r7, #14
        bhs     7f
        movs    r3, #MEMORY_FAULT               @ a stack outside memory has no frame
7:      ldr     r1, =DATA_PAGE
        subs    r1, r4, r1
        ldr     r2, =0x1000 - 32
        cmp     r1, r2
        bls     8f
        ldr     r1, =SPARE_STACK - 0x200
        subs    r1, r4, r1
        lsrs    r1, r1, #9
        bne     by_cause
8:      .irp    offset, 0, 4, 8, 12
        ldr     r1, [r4, #\offset]
        str     r1, [r0, #\offset]
        .endr
        ldr     r1, [r4, #16]
        str     r1, [r0, #48]
        ldr     r1, [r4, #28]
        str     r1, [r0, #AT_APSR]
        ldr     r1, [r4, #24]                   @ the return address
        str     r1, [r0, #AT_PC]
        ldr     r2, =~0x1020101                 @ all but what leaving the code can cause
        ands    r2, r6
        bne     by_cause
        cmp     r3, #INTERRUPT
        beq     entry_is_result

        ldr     r2, =CODE_START + 2
        subs    r2, r1, r2
        ldr     r3, =CODE_END - CODE_START
        cmp     r2, r3
        bhs     9f
        subs    r2, r1, #1                      @ after an SVC, which may have escalated?
        ldrb    r2, [r2]
        subs    r2, #0xdf
        orrs    r2, r6
        bne     9f
        subs    r1, #2
        str     r1, [r0, #AT_PC]
        movs    r3, #SVC
        b       raised
9:      ldr     r2, =CODE_START
        subs    r1, r1, r2
        cmp     r1, r3
        bhs     left_code
        .if     VERSION >= 7
        movs    r3, #BREAKPOINT
        .else
        movs    r3, #ANY_FAULT                  @ Armv6-M does not say which
        .endif
        b       1f
by_cause:
        cmp     r6, #0
        beq     entry_is_result
1:      cmp     r6, #0
        beq     raised
        movs    r3, #MEMORY_FAULT
        lsls    r1, r6, #16
        bne     raised
        movs    r3, #ALIGNMENT_FAULT
        lsls    r1, r6, #7
        bmi     raised
        movs    r3, #UNDEFINED
raised: .if     !PRIVILEGED
        str     r3, [r0, #AT_OUTCOME]
        lsls    r1, r6, #27                     @ MSTKERR
        bpl     left_code
        .endif
entry_is_result:
        str     r3, [r0, #AT_OUTCOME]
        .macro  add_status register, place, mpu=0
        get     r3, \register
        .if     \mpu
        and     r1, r3, #0x38
        orr     r3, r3, r1, lsl #8
        bic     r3, r3, #0xff
        .endif
        get     r1, state+\place
        orrs    r1, r3
        put     r1, state+\place
        .endm
        .if     VERSION >= 7
        add_status CFSR, AT_CFSR, !OWN_MPU
        .endif
        .if     SECURITY
        add_status CFSR+NS_ALIAS, AT_NS+AT_CFSR, !OWN_MPU
        add_status SFSR, AT_SFSR
        tst     lr, #1
        bne     3f
        keep    msp_ns, AT_SP, mrs
        .if     CLEARS_ON_ENTRY
3:
        .endif
        ldr     r1, =cleared
        ldm     r1, {r1-r6}
        stm     r0, {r1-r4}
        str     r5, [r0, #48]
        str     r6, [r0, #AT_APSR]
3:
        .endif
        bl      check

@ Takes back what the exception did to the state.
left_code:
        ldr     r1, [r4, #20]
        str     r1, [r0, #56]
        ldr     r6, [r4, #28]                   @ xPSR, with T moved to bit 5
        lsrs    r1, r6, #10
        lsls    r1, r1, #10
        lsls    r2, r6, #7
        lsrs    r2, r2, #31
        lsls    r2, r2, #5
        orrs    r1, r2
        str     r1, [r0, #AT_EXECUTION]
        put     r6, state+AT_IPSR
        ldr     r3, =state + AT_CONTROL         @ r3: CONTROL in the handler's bank
        .if     SECURITY
        tst     lr, #1
        it      eq
        addeq   r3, r3, #AT_NS
        mvn     r1, lr, lsr #6
        put     r1, state+AT_NONSECURE
        .endif
        .if     VERSION >= 7
        ldr     r1, =active_bits
        ldrh    r2, [r1, r7, lsl #1]
        ldr     r1, [r3, #AT_SHCSR - AT_CONTROL]
        bics    r1, r2
        str     r1, [r3, #AT_SHCSR - AT_CONTROL]
        .endif
        mov     r7, lr
        movs    r1, #4
        ands    r1, r7
        lsrs    r1, r1, #1
        ldr     r2, [r3]
        orrs    r2, r1                          @ SPSEL
        str     r2, [r3]
        adds    r4, #32
        .if     VECTORS > 0
        ldr     r3, [r0, #AT_CONTROL]
        ubfx    r1, r6, #20, #1
        orr     r3, r3, r1, lsl #3              @ SFPA
        tst     r7, #0x10
        bne     6f
        orr     r3, r3, #4                      @ FPCA
        ldr     r2, [r0, #AT_FPCCR]
        tst     r7, #0x40
        it      eq
        biceq   r2, r2, #1 << 26                @ TS is for Secure frames
        tst     r2, #1 << 30                    @ LSPEN: the registers are still where they were
        bne     5f
        vldmia  r4, {d0-d7}
        add     r1, r0, #AT_D0
        vstmia  r1!, {d0-d7}
        ldr     r12, [r4, #0x40]
        str     r12, [r0, #AT_FPSCR]
        .if     HAS_MVE
        ldr     r12, [r4, #0x44]
        str     r12, [r0, #AT_VPR]
        .endif
        tst     r2, #1 << 26
        beq     5f
        add     r12, r4, #0x48
        vldmia  r12, {d0-d7}
        vstmia  r1, {d0-d7}
5:      adds    r4, #0x48
        tst     r2, #1 << 26
        it      ne
        addne   r4, r4, #0x40
6:      str     r3, [r0, #AT_CONTROL]
        .endif
        lsls    r1, r6, #22                     @ the frame's padding
        bpl     7f
        adds    r4, #4
7:      ldr     r1, [r0, #AT_PC]
        ldr     r2, =probe_trap
        cmp     r1, r2
        bne     8f
        poke    state+AT_PC, CODE_END
        get     r1, probed+8
        put     r1, state+AT_FAULTMASK
        get     r4, probed+4
8:      str     r4, [r0, #AT_SP]
        str     r4, [r5]
        bl      check
        .ltorg
active_bits:                                    @ in SHCSR, by exception
        .hword  0, 0, 0, 0, 1, 2, 8, 0x10, 0, 0, 0, 0x80, 0, 0, 0x400, 0x800

        .macro  semihost
        bkpt    #0xab
        .endm

@ The rest is the same in every Cortex-M reproducer. It runs on Armv6-M, but for what the switches above allow.
        .if     VERSION < 7
        .arch   armv6s-m
        .elseif VERSION < 8
        .arch   armv7e-m
        .else
        .arch   armv8-m.main
        .arch_extension dsp
        .endif
        .if     VECTORS > 0
        .fpu    fpv4-sp-d16
        .endif
        .thumb
        .equ    CFSR, 0xe000ed28; .equ SFSR, 0xe000ede4; .equ FPCCR, 0xe000ef34; .equ NS_ALIAS, 0x20000

@ These use r1 and r2.
        .macro  poke address, value
        ldr     r1, =\value
        put     r1, \address
        .endm
        .macro  put register, address
        ldr     r2, =\address
        str     \register, [r2]
        .endm
        .macro  get register, address
        ldr     \register, =\address
        ldr     \register, [\register]
        .endm
        .macro  keep register, place, read=mov  @ any register into the state
        \read   r1, \register
        put     r1, state+\place
        .endm
        .macro  give register, place            @ a special register from the state
        get     r1, state+\place
        msr     \register, r1
        .endm

        .macro  vector_table
        .word   stack_top, _start
        .rept   18
        .if     SECURITY && CLEARS_ON_ENTRY
        .word   on_ns_exception
        .else
        .word   on_exception
        .endif
        .endr
        .endm

        .section .vectors, "ax"
        vector_table

@ The case is for a part without the Security Extension. One that has it, as QEMU's do, gives all to Non-secure state.
        .if     GOES_NONSECURE
        .global _start
        .thumb_func
_start: get     r0, 0xe000ed44                  @ ID_PFR1
        tst     r0, #0xf0
        ldr     r0, =begin
        it      eq
        bxeq    r0
        .if     HAS_MPC                         @ the board's memory protection controllers
        .irp    lookup, 0x5008301c, 0x5008401c, 0x5008501c, 0x5008601c
        poke    \lookup, -1
        .rept   3
        str     r1, [r2]
        .endr
        .endr
        .endif
        poke    0xe000edd0, 2                   @ SAU_CTRL.ALLNS
        poke    0xe000e380, -1                  @ NVIC_ITNS
        poke    0xe000ed0c, 0x05fa2000          @ AIRCR.BFHFNMINS
        poke    0xe000ed8c, 0xc00               @ NSACR
        poke    FPCCR, 0
        poke    0xe000ed08+NS_ALIAS, ns_vectors @ VTOR_NS
        ldr     r1, =stack_top
        msr     msp_ns, r1
        bic     r0, r0, #1
        bxns    r0
        .ltorg
        .text
        .balign 512
ns_vectors:
        vector_table
        .endif

        .text
failed: .word   0
cursor: .word   SET_UP                          @ the next step of the set-up, and 0 once the code runs
probed: .word   0, 0, 0                         @ a register, SP and FAULTMASK at the end of the code
        .balign 8, 0
        .space  0x200
stack_top:

        .if     !GOES_NONSECURE
        .global _start
        .thumb_func
_start:
        .endif
        .thumb_func
begin:  bl      load_memory

@ Each step is a write or a function. After one that takes an exception, the next comes from its handler.
set_up: ldr     r2, =cursor
        ldr     r3, [r2]
        ldm     r3!, {r0, r1}
        str     r3, [r2]
        lsls    r2, r0, #31
        beq     1f
        bx      r0
1:      str     r1, [r0]
        dsb
        isb
        b       set_up

        .thumb_func
take_svc:
        svc     #0
        .thumb_func
take_hard_fault:
        bkpt    #0
        .thumb_func
take_svc_with_fp:
        movs    r0, #4
        msr     control, r0
        isb
        svc     #0
        .thumb_func
return_with_ipsr:                               @ to the next step, with the step's value in the IPSR
        ldr     r2, =0xfffffff1 - 0x41 * GOES_NONSECURE
        cmp     r1, #0
        bne     1f
        adds    r2, #8
1:      ldr     r0, =0x01000000
        orrs    r1, r0
        ldr     r0, =set_up
        push    {r0, r1}
        sub     sp, #24
        bx      r2

        .if     VECTORS > 0
        .thumb_func
load_vectors:
        ldr     r0, =state
        move_vectors vldmia
        ldr     r1, [r0, #AT_FPSCR]
        vmsr    fpscr, r1
        .if     HAS_MVE
        ldr     r1, [r0, #AT_VPR]
        .inst.w 0xeeec1a10                      @ vmsr vpr, r1
        .endif
        b       set_up
        .endif

        .thumb_func
load_masks:
        give    primask, AT_PRIMASK
        .if     VERSION >= 7
        give    basepri, AT_BASEPRI
        give    faultmask, AT_FAULTMASK
        .endif
        .if     SECURITY
        give    primask_ns, AT_NS+AT_PRIMASK
        give    basepri_ns, AT_NS+AT_BASEPRI
        give    faultmask_ns, AT_NS+AT_FAULTMASK
        .endif
        b       set_up

        .thumb_func
enter:  poke    cursor, 0
        .if     ON_SPARE_STACK                  @ the case makes no use of SP, and an exception needs a stack
        poke    state+STACK_IN_USE, SPARE_STACK
        .endif
        give    msp, AT_MSP
        give    psp, AT_PSP
        .if     LIMITS
        give    msplim, AT_MSPLIM
        give    psplim, AT_PSPLIM
        .endif
        .if     SECURITY
        give    msp_ns, AT_NS+AT_MSP
        give    psp_ns, AT_NS+AT_PSP
        give    msplim_ns, AT_NS+AT_MSPLIM
        give    psplim_ns, AT_NS+AT_PSPLIM
        give    control_ns, AT_NS+AT_CONTROL
        .endif
        give    control, AT_CONTROL
        isb
        ldr     r0, =state
        .irp    n, 8, 9, 10, 11, 12, 14
        ldr     r1, [r0, #4 * \n]
        mov     r\n, r1
        .endr
        ldr     r1, [r0, #AT_APSR]
        .if     HAS_GE
        msr     APSR_nzcvqg, r1
        .else
        msr     APSR_nzcvq, r1
        .endif
        .irp    n, 2, 3, 4, 5, 6, 7
        ldr     r\n, [r0, #4 * \n]
        .endr
        .if     STARTS_NONSECURE
        ldr     r1, =GATE
        bxns    r1
        .else
        ldr     r1, =GATE + 1
        bx      r1
        .endif
        .ltorg

@ The jump that follows the code, where there is one, comes here. It has spent r<SCRATCH>, which is not checked.
        .macro  probe free, borrowed
        ldr     \free, =probed
        str     \borrowed, [\free]
        mov     \borrowed, sp
        str     \borrowed, [\free, #4]
        .if     VERSION >= 7
        mrs     \borrowed, faultmask
        str     \borrowed, [\free, #8]
        cpsie   f
        .endif
        ldr     \borrowed, =SPARE_STACK
        mov     sp, \borrowed
        ldr     \borrowed, [\free]
        .endm
        .thumb_func
ran_off_end:
        .if     SCRATCH == 0
        probe   r0, r1
        .endif
        .irp    n, 1, 2, 3, 4, 5, 6, 7
        .if     SCRATCH == \n
        probe   r\n, r0
        .endif
        .endr
probe_trap:
        bkpt    #0
        .ltorg


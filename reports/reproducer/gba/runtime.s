@ The program of a cartridge. It runs each case of a table, and shows on the screen which have failed.
@ scripts/build-cartridge.sh makes runtime.bin of it, and cartridge.ts describes the tables that follow it in the ROM.
@ It runs from the internal RAM, which a branch from the external RAM can reach, and keeps to plain instructions.
        .syntax unified
        .arch   armv4t
        .arm

        .equ    IO, 0x04000000
        .equ    PALETTE, 0x05000000
        .equ    TILES, 0x06000000
        .equ    MAP, 0x0600f800
        .equ    ROW, 64
        .equ    COLUMNS, 30
        .equ    FIRST_ROW, 4                    @ of the failures, which take two rows each
        .equ    PER_PAGE, 7
        .equ    BLUE, 0x3000
        .equ    GREEN, 0x01a0
        .equ    RED, 0x0014
        .equ    SYSTEM, 0xdf
        .equ    STACK, 0x03007d00

@ The variables lie where neither the copy of this program nor the BIOS's soft reset reaches.
        .equ    FINAL, 0x03001000               @ R0 to R14, the CPSR, then the banks
        .equ    AT_CPSR, 60
        .equ    AT_BANKS, 64
        .equ    VARIABLES, 0x03001100
        .equ    RESUMING, 0                     @ MAGIC during a soft reset of our own, and its complement during a case
        .equ    CASE, 4
        .equ    STRAYED, 8                      @ 1 if the case did not come back; other bits if it left in the wrong place
        .equ    PASSED, 12
        .equ    FAILED, 16
        .equ    FAILURES, 0x03001200            @ for each its check, the value and its case
        .equ    MOST_FAILURES, 2048
        .equ    MAGIC, 0x66666964

@ A case starts with these words.
        .equ    NEXT, 0
        .equ    NAME, 4
        .equ    STATE, 8
        .equ    MEMORY, 12
        .equ    CHECKS, 16
        .equ    TICKS, 20                       @ its time, in units of 1,024 cycles

@ cartridge.ts fills the first three words in. A branch there would make emulators take a small ROM for a multiboot one.
        .global _start
_start:
first_case:
        .word   0
font:   .word   0
font_size:
        .word   0
        b       left_rightly                    @ the traps of a case branch to these two
        b       left_wrongly

@ The header branches here.
boot:   adr     r0, _start
        mov     r1, #0x03000000
        ldr     r2, size
1:      subs    r2, #4
        ldr     r3, [r0, r2]
        str     r3, [r1, r2]
        bne     1b
        ldr     pc, =main
size:   .word   end - _start

main:   msr     cpsr_fc, #SYSTEM
        ldr     sp, =STACK
        ldr     r11, =VARIABLES
        ldr     r0, [r11, #RESUMING]
        ldr     r1, =MAGIC
        mov     r2, #0
        str     r2, [r11, #RESUMING]
        cmp     r0, r1
        beq     next_case
        mvn     r1, r1
        cmp     r0, r1
        beq     timed_out                       @ the case has run into the reset vector

        str     r2, [r11, #PASSED]
        str     r2, [r11, #FAILED]
        ldr     r0, first_case
        str     r0, [r11, #CASE]
        mov     r4, #IO
        str     r2, [r4, #0x208]                @ no interrupts
        str     r2, [r4, #0x10]                 @ no scrolling
        mov     r0, #0x1f00
        strh    r0, [r4, #8]                    @ background 0 has its map at MAP
        mov     r0, #0x100
        strh    r0, [r4]                        @ and is all that is shown
        ldr     r0, font
        ldr     r1, =TILES + 32 * ' '
        ldr     r2, font_size
        bl      copy
        mov     r0, #PALETTE
        ldr     r1, =0x7fff0000 + BLUE
        str     r1, [r0]
        ldr     r0, =MAP
        ldr     r1, =0x00200020
        mov     r2, #20 * ROW
        bl      fill
        ldr     r0, =MAP
        adr     r1, text_running
        bl      print
        b       run_case

text_running:   .asciz "RUNNING. A HANG IS A FAILURE."
        .balign 4, 0

next_case:
        ldr     r0, [r11, #CASE]
        ldr     r0, [r0, #NEXT]
        str     r0, [r11, #CASE]
run_case:
        bl      show_counts
        ldr     r10, [r11, #CASE]
        cmp     r10, #0
        beq     finish
        ldr     r0, =MAP + 2 * ROW
        ldr     r1, [r10, #NAME]
        bl      print_row
        ldr     r4, [r10, #MEMORY]
1:      ldm     r4!, {r0, r2}                   @ pages to clear: address, size
        mov     r1, #0
        cmp     r2, #0
        beq     2f
        bl      fill
        b       1b
2:      ldm     r4!, {r0, r1}                   @ words to store: address, value
        cmp     r0, #0
        strne   r1, [r0]
        bne     2b

        mov     r4, #IO                         @ timer 0 interrupts a case that has lost its way
        adr     r0, timed_out
        str     r0, [r4, #-4]                   @ where the BIOS looks for the handler
        ldr     r0, =0xffff0008
        str     r0, [r4, #0x200]
        ldr     r0, [r10, #TICKS]
        rsb     r0, #0xc40000
        str     r0, [r4, #0x100]
        mov     r0, #1
        str     r0, [r4, #0x208]

        ldr     r0, =~MAGIC
        str     r0, [r11, #RESUMING]
        ldr     r0, [r10, #STATE]
        add     r1, r0, #AT_BANKS + 4
        ldm     r1!, {r8-r14}
        .irp    mode, 0xd1, 0xd2, 0xd3, 0xd7, 0xdb
        msr     cpsr_c, #\mode
        .if     \mode == 0xd1
        ldm     r1!, {r8-r12}
        .endif
        ldm     r1!, {r2-r4}
        mov     sp, r2
        mov     lr, r3
        msr     spsr_fsxc, r4
        .endr
        ldr     r1, [r0, #AT_BANKS]             @ where to enter, with bit 0 set for Thumb
        ldr     r2, [r0, #AT_CPSR]
        str     r1, entry
        cmn     r1, #0                          @ some emulators keep the shifter's last carry, so that is zero too
        tst     r1, #1
        bne     1f
        msr     cpsr_fc, r2
        ldm     r0, {r0-r14}
        ldr     pc, entry
1:      msr     cpsr_fc, r2
        ldm     r0, {r0-r14}
        ldr     r0, entry                       @ the Thumb code there loads R0
        bx      r0
entry:  .word   0
old_r0: .word   0

@ BX may have left bit 1 in the PC. A store ignores it, and the next BX gets rid of it.
left_rightly:
        str     r0, old_r0
        mov     r0, #0x03000000
        add     r0, #(save - _start) & 0xff00
        add     r0, #(save - _start) & 0xff
        bx      r0
left_wrongly:
        mov     r0, #0x03000000
        add     r0, #VARIABLES & 0xffff
        str     r0, [r0, #STRAYED]
        b       left_rightly

timed_out:
        ldr     r0, =VARIABLES
        mov     r1, #1
        str     r1, [r0, #STRAYED]

save:   ldr     r0, =FINAL
        stmib   r0, {r1-r14}
        ldr     r1, old_r0
        str     r1, [r0]
        mov     r1, #IO
        mov     r2, #0
        str     r2, [r1, #0x208]
        str     r2, [r1, #0x100]
        mrs     r7, cpsr
        str     r7, [r0, #AT_CPSR]
        tst     r7, #15
        beq     1f                              @ User mode can see no other
        add     r1, r0, #AT_BANKS + 4
        msr     cpsr_c, #SYSTEM
        stm     r1!, {r8-r14}
        .irp    mode, 0xd1, 0xd2, 0xd3, 0xd7, 0xdb
        msr     cpsr_c, #\mode
        .if     \mode == 0xd1
        stm     r1!, {r8-r12}
        .endif
        mov     r2, sp
        mov     r3, lr
        mrs     r4, spsr
        stm     r1!, {r2-r4}
        .endr
        msr     cpsr_c, #SYSTEM
1:      ldr     sp, =STACK
        ldr     r11, =VARIABLES
        mov     r0, #0
        str     r0, [r11, #RESUMING]
        ldr     r10, [r11, #CASE]
        ldr     r4, [r10, #CHECKS]
2:      ldm     r4, {r0-r2}                     @ address, mask, value, then a name
        cmp     r1, #0
        beq     passed
        ldr     r5, [r0]
        and     r5, r1
        cmp     r5, r2
        addeq   r4, #16
        beq     2b

        ldr     r0, [r11, #FAILED]
        add     r1, r0, #1
        str     r1, [r11, #FAILED]
        cmp     r0, #MOST_FAILURES
        bhs     judged
        add     r0, r0, r0, lsl #1
        ldr     r1, =FAILURES
        add     r0, r1, r0, lsl #2
        stm     r0, {r4, r5, r10}
        mov     r0, #0
        bl      show_failures
        b       judged
passed: ldr     r0, [r11, #PASSED]
        add     r0, #1
        str     r0, [r11, #PASSED]
judged: mrs     r0, cpsr
        tst     r0, #15
        bne     next_case
        ldr     r0, =MAGIC                      @ a soft reset is the way out of User mode
        str     r0, [r11, #RESUMING]
        ldr     r0, =0x03007ffa
        mov     r1, #0
        strb    r1, [r0]                        @ it goes on at the start of the ROM
        svc     #0

finish: ldr     r0, =MAP + 2 * ROW
        adr     r1, text_nothing
        bl      print_row
        ldr     r9, [r11, #FAILED]
        cmp     r9, #0
        moveq   r2, #GREEN
        movne   r2, #RED
        mov     r0, #PALETTE
        strh    r2, [r0]
        ldr     r0, =MAP
        adreq   r1, text_pass
        adrne   r1, text_fail
        bl      print_row
        cmp     r9, #MOST_FAILURES
        movhi   r9, #MOST_FAILURES
        cmp     r9, #PER_PAGE
        ldrhi   r0, =MAP + 19 * ROW
        adrhi   r1, text_more
        blhi    print
1:      mov     r8, #0
2:      mov     r0, r8
        bl      show_failures
        ldr     r1, =IO + 0x130
3:      ldrh    r0, [r1]                        @ a key that is down reads as 0
        tst     r0, #1
        beq     3b
4:      ldrh    r0, [r1]
        tst     r0, #1
        bne     4b
        add     r8, #PER_PAGE
        cmp     r8, r9
        blo     2b
        b       1b

text_pass:      .asciz "PASS"
text_fail:      .asciz "FAIL"
text_more:      .asciz "PRESS A FOR MORE"
text_passed:    .asciz " PASSED, "
text_failed:    .asciz " FAILED"
text_not:       .ascii " NOT "
text_nothing:   .byte  0
        .balign 4, 0

show_counts:
        push    {lr}
        ldr     r0, =MAP + ROW
        ldr     r1, [r11, #PASSED]
        bl      print_decimal
        adr     r1, text_passed
        bl      print
        ldr     r1, [r11, #FAILED]
        bl      print_decimal
        adr     r1, text_failed
        bl      print
        pop     {pc}

@ Shows a page of failures from number r0 on: the name of the case, and then what was wrong first.
show_failures:
        push    {r4-r9, lr}
        mov     r7, r0
        ldr     r0, =MAP + FIRST_ROW * ROW
        ldr     r1, =0x00200020
        mov     r2, #2 * PER_PAGE * ROW
        mov     r8, r0
        add     r9, r0, r2
        bl      fill
1:      ldr     r0, [r11, #FAILED]
        cmp     r7, r0
        cmplo   r7, #MOST_FAILURES
        cmplo   r8, r9
        pophs   {r4-r9, pc}
        add     r0, r7, r7, lsl #1
        ldr     r1, =FAILURES
        add     r0, r1, r0, lsl #2
        ldm     r0, {r4-r6}
        mov     r0, r8
        ldr     r1, [r6, #NAME]
        bl      print
        add     r0, r8, #ROW
        ldr     r1, [r4, #12]
        bl      print
        ldr     r1, [r4]
        add     r2, r11, #STRAYED
        cmp     r1, r2                          @ those checks have no values to show
        beq     2f
        add     r0, r8, #ROW + 2 * 9
        mov     r1, r5
        bl      print_hex
        adr     r1, text_not
        bl      print
        ldr     r1, [r4, #8]
        bl      print_hex
2:      add     r7, #1
        add     r8, #2 * ROW
        b       1b

@ These print at the place r0 of the map, and move it on. A text is at r1, and a number is in r1.
print_row:
        mov     r2, #' '
        mov     r3, #2 * COLUMNS
1:      subs    r3, #2
        strh    r2, [r0, r3]
        bne     1b
print:  ldrb    r2, [r1], #1
        cmp     r2, #0
        bxeq    lr
        strh    r2, [r0], #2
        b       print

print_hex:
        mov     r3, #8
1:      mov     r1, r1, ror #28
        and     r2, r1, #15
        cmp     r2, #10
        addhs   r2, #'A' - '0' - 10
        add     r2, #'0'
        strh    r2, [r0], #2
        subs    r3, #1
        bne     1b
        bx      lr

print_decimal:
        adr     r12, powers
1:      ldr     r3, [r12], #4
        cmp     r3, #1
        cmpne   r1, r3
        blo     1b
2:      mov     r2, #'0'
3:      cmp     r1, r3
        subhs   r1, r3
        addhs   r2, #1
        bhs     3b
        strh    r2, [r0], #2
        cmp     r3, #1
        bxeq    lr
        ldr     r3, [r12], #4
        b       2b
powers: .word   100000, 10000, 1000, 100, 10, 1

@ Fills r2 bytes at r0 with the word r1. They are a multiple of 16.
fill:   .rept   4
        str     r1, [r0], #4
        .endr
        subs    r2, #16
        bne     fill
        bx      lr

@ Copies r2 bytes from r0 to r1.
copy:   subs    r2, #4
        ldr     r3, [r0, r2]
        str     r3, [r1, r2]
        bne     copy
        bx      lr

        .ltorg
end:

/* A GBA cartridge: timer interrupts, DMA over memory that it has stored to, device reads and BIOS calls. */
#include "work.h"

#define HALF(address) (*(volatile uint16_t *)(address))
#define WORD(address) (*(volatile uint32_t *)(address))

static volatile uint32_t ticks, total, from[16], to[16];

__attribute__((target("arm"))) static void on_interrupt(void) {
  ticks += HALF(0x04000006);
  HALF(0x04000202) = HALF(0x04000202);
}

__attribute__((used)) static void run(void) {
  seed = 1;
  WORD(0x03fffffc) = 0;
  WORD(0x03007ffc) = (uint32_t)on_interrupt;
  HALF(0x04000200) = 1 << 3, HALF(0x04000208) = 1;
  HALF(0x04000100) = 0x10000 - 2500, HALF(0x04000102) = 0xc0;
  for (;;) {
    total += work() + HALF(0x04000100) + HALF(0x04000130) + (WORD(0x03fffffc) & 1);
    for (int i = 0; i < 16; i++) from[i] = next(), to[i] = 0;
    WORD(0x040000d4) = (uint32_t)from, WORD(0x040000d8) = (uint32_t)to, WORD(0x040000dc) = 0x84000010;
    for (int i = 0; i < 16; i++) total += to[i] + from[i];
    /* Div, and CpuSet of four words over what was stored. */
    register uint32_t r0 __asm__("r0") = total, r1 __asm__("r1") = 7, r2 __asm__("r2");
    __asm__ volatile("svc 6" : "+r"(r0), "+r"(r1)::"r3");
    to[0] = r0, from[0] = ~r0;
    r0 = (uint32_t)from, r1 = (uint32_t)to, r2 = 0x04000004;
    __asm__ volatile("svc 11" : "+r"(r0), "+r"(r1), "+r"(r2)::"r3", "memory");
    total += to[0];
#ifdef TRIP
    __asm__ volatile(TRIP ::: "r0", "r1", "r2", "r3", "cc", "memory");
#endif
  }
}

/* The header, with the one byte that mGBA looks for. */
__asm__(".pushsection .vectors, \"ax\"\n .arm\n b 1f\n .org 0xb2\n .byte 0x96\n .org 0xc0\n"
        "1: ldr r0, =run\n bx r0\n .ltorg\n .thumb\n .popsection");

/* Privileged A-profile code for QEMU's virt board: CP15, timer interrupts, SVC, and an undefined instruction. */
#include "work.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))

static volatile uint32_t ticks, total;

static void start_timer(void) { __asm__ volatile("mcr p15, 0, %0, c14, c3, 0\n mcr p15, 0, %1, c14, c3, 1" ::"r"(900), "r"(1)); }

__attribute__((used)) static void tick(void) {
  const uint32_t id = REGISTER(0x0801000c);
  ticks++, start_timer();
  REGISTER(0x08010010) = id;
}

__attribute__((used)) static void run(void) {
  uint32_t low, high;
  __asm__ volatile("mcr p15, 0, %0, c12, c0, 0\n isb" ::"r"(0x40010000));
  REGISTER(0x08000000) = 1, REGISTER(0x08000100) = 1 << 27, REGISTER(0x08010004) = 0xff, REGISTER(0x08010000) = 1;
  seed = 1, start_timer();
  __asm__ volatile("cpsie i" ::: "memory");
  for (int round = 0; round < 2; round++) {
    total += work();
    __asm__ volatile("mrrc p15, 1, %0, %1, c14" : "=r"(low), "=r"(high));
    __asm__ volatile("mrc p15, 0, %0, c1, c0, 0\n mcr p15, 0, %0, c1, c0, 0\n mcr p15, 0, %0, c7, c5, 0" : "=r"(high));
    __asm__ volatile("svc 1\n udf 1\n wfi" ::: "lr", "memory");
    total += low + high;
  }
  /* The board's firmware call that ends QEMU. */
  __asm__ volatile("movw r0, #8\n movt r0, #0x8400\n hvc #0");
}

__asm__(".pushsection .vectors, \"ax\"\n .arm\n b 1f\n movs pc, lr\n movs pc, lr\n b .\n b .\n b .\n b 2f\n b .\n"
        "1: cps #0x13\n ldr sp, =0x40090000\n cps #0x1f\n ldr sp, =0x40088000\n b run\n"
        "2: sub lr, #4\n srsdb sp!, #0x13\n cps #0x13\n push {r0-r3, r12, lr}\n bl tick\n pop {r0-r3, r12, lr}\n rfeia sp!\n"
        ".ltorg\n .popsection");

/* A program that needs nothing but memory and a stack. It starts at its first byte. */
#include "work.h"

static volatile uint32_t total;
#ifdef __ARM_FP
static volatile float level;
static volatile double mean;
#endif

__attribute__((section(".vectors"), used)) static void start(void) {
  seed = 1;
  for (;;) {
    total += work();
#ifdef __ARM_FP
    for (int i = 0; i < 24; i++) {
      level = level * 0.75f - (float)numbers[i] / 7;
      mean += level < 0 ? -level : level * mean / 1e9;
      total += (uint32_t)(int)level;
    }
#endif
#ifdef TRIP
    __asm__ volatile(TRIP ::: "r0", "r1", "r2", "r3", "cc", "memory");
#endif
  }
}

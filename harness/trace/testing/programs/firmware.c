/* Cortex-M firmware: SysTick, an external interrupt that nests, SVC, and two threads that PendSV switches between. */
#include "work.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define ICSR REGISTER(0xe000ed04)
#define PENDSVSET (1u << 28)
#ifndef ROUNDS
#define ROUNDS 4
#endif

static volatile uint32_t ticks, calls, results[2];
static uint32_t stacks[2][256] __attribute__((aligned(8)));
static uint32_t *saved[2], current;
#ifdef __ARM_FP
static volatile float level;
#endif

static void tick(void) {
  results[0] += REGISTER(0xe000e018);
#ifdef __ARM_FP
  if (ticks & 2) level = level * 0.5f + 3;
#endif
  if (++ticks & 1) ICSR = PENDSVSET;
  else REGISTER(0xe000e200) = 1 << 26;
}

static void external(void) { calls += 3, REGISTER(0xe000e280) = 1 << 26; }
static void call(void) { calls++; }

/* Ends QEMU, which is run with -no-reboot. */
static void stop(void) {
  for (;;) REGISTER(0xe000ed0c) = 0x05fa0004;
}

__attribute__((used)) static uint32_t *switch_stacks(uint32_t *sp) {
  saved[current] = sp;
  return saved[current ^= 1];
}

/* Keeps R4 to R11 and EXC_RETURN below the frame, with nothing but Armv6-M. */
__attribute__((naked)) static void switch_threads(void) {
  __asm__(".syntax unified\n mrs r0, psp\n subs r0, #36\n mov r1, r0\n stmia r1!, {r4-r7}\n"
          "mov r3, r8\n mov r4, r9\n mov r5, r10\n mov r6, r11\n mov r7, lr\n stmia r1!, {r3-r7}\n"
          "bl switch_stacks\n mov r1, r0\n adds r1, #16\n ldmia r1!, {r3-r7}\n"
          "mov r8, r3\n mov r9, r4\n mov r10, r5\n mov r11, r6\n mov lr, r7\n"
          "ldmia r0!, {r4-r7}\n msr psp, r1\n bx lr");
}

static void thread(void) {
  for (int round = 0; round < ROUNDS; round++) {
    results[1] += work();
    __asm__ volatile("svc 1" ::: "memory");
    __asm__ volatile("cpsid i" ::: "memory");
    calls++;
        __asm__ volatile("cpsie i" ::: "memory");
#ifdef TRIP
    __asm__ volatile(TRIP ::: "r0", "r1", "r2", "r3", "cc", "memory");
#endif
#ifdef __ARM_FP
    for (int i = 0; i < 24; i++) level = level * 0.75f + (float)numbers[i] / 7;
#endif
  }
  stop();
}

static void reset(void) {
  seed = 1;
#ifdef __ARM_FP
  REGISTER(0xe000ed88) = 0x00f00000;
  __asm__ volatile("dsb\n isb");
#endif
#ifdef WIDE_FRAMES
  REGISTER(0xe000ef34) |= 1 << 26;
#endif
  uint32_t *frame = stacks[1] + 256 - 8;
  frame[-1] = 0xfffffffd, frame[6] = (uint32_t)thread & ~1u, frame[7] = 1 << 24;
  saved[1] = frame - 9;
  REGISTER(0xe000ed20) = 0x80c00000;
  REGISTER(0xe000e100) = 1 << 26;
  __asm__ volatile("msr psp, %0\n msr control, %1\n isb" ::"r"(stacks[0] + 256), "r"(2) : "memory");
  REGISTER(0xe000e014) = PERIOD, REGISTER(0xe000e018) = 0, REGISTER(0xe000e010) = 7;
  thread();
}

__attribute__((section(".vectors"), used)) static void (*const vectors[48])(void) = {
    (void (*)(void))(RAM + 0x3000), reset, stop, stop, [11] = call, [14] = switch_threads, tick, [42] = external};

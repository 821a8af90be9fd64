/* The MPU either stands in for absent memory, or holds a case's own regions and one for the runner. */
#pragma once
#include "state.h"

/* On, whatever the priority, and with no background region. */
#define MPU_ON 3
#define LOG_RUNNER_SIZE 18

#if V8
enum { NO_ACCESS = 0, READ_EXECUTE = 6, READ_WRITE = 3, ANY_ACCESS = 2 };
#else
enum { NO_ACCESS = 0, READ_EXECUTE = 0x06000001, READ_WRITE = 0x13000001, ANY_ACCESS = 0x03000001 };
#endif

/* Without privileged state there is no Non-secure memory. */
#define EACH_MPU(bank) EACH_BANK(bank) if (!bank || PRIVILEGED)

/* Each write empties QEMU's TLB. Armv7-M's MPU_RBAR has the region's number in its low bits. */
static void write_region(u32 bank, u32 number, u32 base, u32 other) {
  u32 bits = V8 ? ~0u : ~31u;
  MPU_RNR(bank) = number;
  if (other & 1 && (MPU_RBAR(bank) ^ base) & bits) MPU_RBAR(bank) = base & bits;
  change(&MPU_RASR_OR_RLAR(bank), other & 1 ? other : 0);
}

static void set_region(u32 bank, u32 number, u32 address, u32 log_size, u32 access) {
  u32 limit = (address + (1 << log_size) - 32) | (access != NO_ACCESS);
  write_region(bank, number, address | (V8 ? access : 0), V8 ? limit : access | (log_size - 1) << 1);
}

static int is_ns_code(u32 address) { return SECURITY && PRIVILEGED && address - NS_CODE < PAGE_SIZE; }

static void map_code(const struct stream *s, u32 flags) {
  u32 access = flags & WRITABLE ? ANY_ACCESS : READ_EXECUTE;
  if (!R->stands_in) return;
  for (u32 n = 0, at = 0; n < 2; n++, at += PAGE_SIZE) {
    set_region(0, n, s->pages + at, 12, at < s->pages_size && !is_ns_code(s->pages + at) ? access : NO_ACCESS);
  }
  if (SECURITY && PRIVILEGED) set_region(NS, 0, NS_CODE, 12, access);
}

static void stand_in(void) {
  R->stands_in = 1;
  map_code(&R->stream, R->plan.flags);
  set_region(0, 2, DATA_PAGE, 12, READ_WRITE);
  set_region(0, 3, RUNNER_REGION, LOG_RUNNER_SIZE, ANY_ACCESS);
  set_region(0, 4, 0x20000000 + CODE_ALIAS, V8 ? 18 : 22, READ_WRITE);
  set_region(0, 5, DOORBELL, 12, READ_WRITE);
  /* Secure code cannot run this page, and the second address would not reach it. */
  set_region(0, 6, NS_CODE, 12, SECURITY && PRIVILEGED ? READ_WRITE : NO_ACCESS);
  write_region(0, 7, 0, 0);
  if (SECURITY && PRIVILEGED) {
    set_region(NS, 1, DATA_PAGE, 12, READ_WRITE);
    set_region(NS, 2, NS_VECTORS, 11, ANY_ACCESS);
    for (u32 n = 3; n < REGION_COUNT; n++) write_region(NS, n, 0, 0);
  }
  EACH_MPU(bank) MPU_CTRL(bank) = MPU_ON;
}

/* The runner takes the highest region that the case has not enabled. On Armv7-M it must win, so those above move down. */
static void load_regions(u32 bank, const u32 *regions) {
  u32 spare = REGION_COUNT - 1;
  while (spare && regions[2 * spare + 1] & 1) spare--;
  for (u32 n = 0; n < REGION_COUNT; n++) {
    if (n != spare) write_region(bank, n - (!V8 && n > spare), regions[2 * n], regions[2 * n + 1]);
  }
  set_region(bank, V8 ? spare : REGION_COUNT - 1, RUNNER_REGION, LOG_RUNNER_SIZE, ANY_ACCESS);
}

static void lift_protection(void) { change(&MPU_CTRL(0), 0); }

/* Comes last before a run. The Cortex-M0 has no MPU, so the host keeps cases away from all that its board has. */
static void protect(void) {
  if (!V7) return;
  if (!OWNS_MPU) {
    if (!R->stands_in) stand_in();
    else if (NON_SECURE) change(&MPU_CTRL(0), MPU_ON);
    return;
  }
  R->stands_in = 0;
  /* This also empties QEMU's TLB, where the runner's stores have left Secure state the right to run Non-secure code. */
  MPU_CTRL(0) = 0;
  if (!PRIVILEGED) return;
  EACH_BANK(bank) {
    const u32 *words = R->initial + bank;
    SCB_MMFAR(bank) = words[MMFAR];
    if (words[MPU_CONTROL] & 1) load_regions(bank, words + MPU_REGIONS);
  }
  EACH_BANK(bank) change(&MPU_CTRL(bank), R->initial[bank + MPU_CONTROL]);
}

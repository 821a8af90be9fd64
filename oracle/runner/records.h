/* Moving words, for a runner that has no C library. */
#pragma once
#include "protocol.h"

/* For a hot loop: one that crosses a page is several times slower on QEMU, whose system emulator has pages of 1 KiB. */
#define IN_ONE_PAGE __attribute__((noinline, aligned(256)))

static inline void copy_words(u32 *to, const u32 *from, u32 count) {
  while (count--) *to++ = *from++;
}

static inline void fill(u32 address, u32 words, u32 value) {
  for (u32 *p = (u32 *)address; words--;) *p++ = value;
}

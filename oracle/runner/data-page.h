/* Moves a case's memory between its record and the data page, which is all zero between cases. */
#pragma once
#include "records.h"

/* The host's feature word has the data page on top, where that is not the usual one. */
static inline u32 data_page_of(u32 features) { return features & -PAGE_SIZE ? features & -PAGE_SIZE : DATA_PAGE; }

/* On QEMU a branch costs as much as eight loads, so the loops here take long steps. */
struct line { u32 words[LINE_WORDS]; };
#define BLOCK_LINES 8

static inline __attribute__((always_inline)) u32 any_bits(const u32 *p, int words) {
  u32 bits = 0;
#pragma GCC unroll 64
  for (int i = 0; i < words; i++) {
    bits |= p[i];
    __asm__("" : "+r"(bits) : : "memory"); /* keeps each load next to its use, in one register */
  }
  return bits;
}

/* `lines` points at a record's count of lines. */
static inline void load_page(u32 page, const u32 *lines) {
  for (u32 count = *lines++; count; count--, lines += 1 + LINE_WORDS) {
    if ((lines[0] & -PAGE_SIZE) == page) *(struct line *)lines[0] = *(const struct line *)(lines + 1);
  }
}

/* Looks at the whole page, so that a stray store shows wherever it lands. Returns the end of the record. */
static inline __attribute__((always_inline)) u32 *save_page(u32 page, u32 *lines) {
  u32 *out = lines + 1, count = 0;
  for (u32 *block = (u32 *)page; block != (u32 *)(page + PAGE_SIZE); block += BLOCK_LINES * LINE_WORDS) {
    if (!any_bits(block, BLOCK_LINES * LINE_WORDS)) continue;
    for (u32 *p = block; p != block + BLOCK_LINES * LINE_WORDS; p += LINE_WORDS) {
      if (!any_bits(p, LINE_WORDS)) continue;
      *out++ = (u32)p;
#pragma GCC unroll 8
      for (int i = 0; i < LINE_WORDS; i++) *out++ = p[i], p[i] = 0;
      count++;
    }
  }
  *lines = count;
  return out;
}

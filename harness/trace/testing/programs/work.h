/* Ordinary compiled work, with no library: sorting, a jump table, recursion, and loads and stores of every width. */
#include <stdint.h>

static uint32_t seed = 1;
static int16_t numbers[24];
static struct record { int8_t tag; uint8_t flags; uint16_t count; uint64_t sum; } records[4];

static uint32_t next(void) { return seed = seed * 1664525 + 1013904223; }

static __attribute__((noinline)) void sort(int16_t *v, int n) {
  if (n < 2) return;
  int k = 0;
  for (int i = 0; i < n; i++)
    if (v[i] <= v[n - 1]) {
      const int16_t t = v[i];
      v[i] = v[k], v[k++] = t;
    }
  sort(v, k - 1), sort(v + k, n - k);
}

static __attribute__((noinline)) uint32_t mix(uint32_t a, uint32_t b) {
  switch (b >> 29) {
    case 0: return a + b;
    case 1: return a ^ b >> (a & 15);
    case 2: return a * b;
    case 3: return (uint32_t)((int32_t)a >> 7) - b;
    case 4: return a << 9 | a >> 23;
    case 5: return a & ~b;
    case 6: return a < b ? a : -b;
    default: return (uint32_t)(int8_t)a + (uint16_t)b;
  }
}

static __attribute__((noinline)) uint32_t work(void) {
  uint32_t hash = 0;
  for (int i = 0; i < 24; i++) numbers[i] = (int16_t)(next() >> 16);
  sort(numbers, 24);
  for (int i = 0; i < 24; i++) {
    struct record *r = &records[i & 3];
    hash = mix(hash + (uint32_t)numbers[i], next());
    r->tag = (int8_t)(r->tag < 0 ? hash : ~hash), r->flags ^= (uint8_t)(hash >> 8), r->count++, r->sum += hash;
  }
  return hash;
}

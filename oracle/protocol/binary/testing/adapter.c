// Skips the code. With "mischief" as its argument, it does what r0 says. adapter.rs is the same in Rust.
#include <stdio.h>

#include "armdiff.h"

static int mischief, runs;

static int run(armdiff_case *c) {
  c->r[15] = c->end;
  if (!mischief) return ARMDIFF_OK;
  c->r[1] = (uint32_t)++runs;
  c->r[2] = (uint32_t)c->new_code;
  c->r[3] = c->psr;
  c->r[4] = c->banks[2].r[13] + c->basepri;
  if (c->r[0] == 1) printf("last words\n"), abort();
  if (c->r[0] == 2) exit(3);
  if (c->r[0] == 3) return c->why = "no such \"opcode\"", ARMDIFF_UNSUPPORTED;
  if (c->r[0] == 4) armdiff_page_at(c, 0x20020ffd)->bytes[0xffd] = 0x5a;
  if (c->r[0] == 5) c->r[13] = 0x1234, c->psr = (c->psr & ~0x1fu) | 0x17;
  if (c->r[0] == 7) armdiff_access(c, ARMDIFF_WRITE | ARMDIFF_LOCKED, 0x1000, 2), c->cycles = 9, c->unknown = "r5 APSR.C";
  if (c->r[0] == 8) c->n_cycles = 1, c->i_cycles = 3;
  for (int i = 0; c->r[0] == 8 && i < 5000; i++) armdiff_access(c, ARMDIFF_READ, 0, 4);
  return ARMDIFF_OK;
}

int main(int argc, char **argv) {
  static armdiff_adapter adapter;
  adapter.name = "skip \"all\"";
  adapter.lacks = " svc  ^VADD\\w ";
  adapter.has = "interrupts lazy-fp stacking-faults mpu";
  adapter.shapes = "changing -hot-loop";
  mischief = argc > 1 && argv[1][0] == 'm';
  if (argc > 1 && !strcmp(argv[1], "mischief-bus")) adapter.reports = "accesses cycles", adapter.runs = 2;
  return armdiff_main(&adapter, run);
}

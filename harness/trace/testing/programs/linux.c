/* A Linux program with floating point, vectors, signals, and system calls that write over what it has stored. */
#include <math.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "work.h"

static float samples[32];
static sigjmp_buf place;

static void on_signal(int number) { siglongjmp(place, number); }

int main(void) {
  char text[80];
  struct timespec now;
  double sum = work();
  signal(SIGILL, on_signal), signal(SIGSEGV, on_signal);
  if (!sigsetjmp(place, 1)) __builtin_trap();
  if (!sigsetjmp(place, 1)) *(volatile int *)(uintptr_t)(seed & 4) = 1;
  memset(&now, 0, sizeof now);
  clock_gettime(CLOCK_REALTIME, &now);
  for (int i = 0; i < 32; i++) samples[i] = (float)i * 0.37f + (float)(now.tv_sec > 0);
  for (int i = 0; i < 32; i += 4) sum += sqrt(samples[i]) * sin(samples[i + 1]) / exp(samples[i + 2]);
  snprintf(text, sizeof text, "%.6f", sum);
  return puts(text) < 0;
}

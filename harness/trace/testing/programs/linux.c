/* A Linux program with floating point, vectors, and system calls that write over what it has stored. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "work.h"

static float samples[32];

int main(void) {
  char text[80];
  struct timespec now;
  double sum = work();
  memset(&now, 0, sizeof now);
  clock_gettime(CLOCK_REALTIME, &now);
  for (int i = 0; i < 32; i++) samples[i] = (float)i * 0.37f + (float)(now.tv_sec > 0);
  for (int i = 0; i < 32; i += 4) sum += sqrt(samples[i]) * sin(samples[i + 1]) / exp(samples[i + 2]);
  snprintf(text, sizeof text, "%.6f", sum);
  return puts(text) < 0;
}

/* What the M-profile runner keeps in RAM. */
#pragma once
#include "system.h"
#include "../channel.h"

/* How the run is to end, and how its stream is set up, as platform.ts chooses. */
enum { OWN_STACK, ON_SPARE_STACK, BY_PROBE, ENDINGS = 3, AFRESH = 4, OWN_MPU = 8, WRITABLE = 16 };

/* As `trap` fills it. The last five words are only for a handler whose entry has cleared them. */
struct caught {
  u32 r4_to_r11[8], exc_return, control, msp, psp, ipsr, msplim, psplim, r1_to_r3[3], r12, apsr;
};

struct launch {
  u32 control, msp, psp, msplim, psplim, r8_to_r12[5], lr, gate, apsr, has_ge, r2_to_r7[6], r0_and_r1[2], entry;
};

/* The last words of an image. */
struct plan {
  u32 flags, gate;
  u32 entry;    /* the stream's start, or an IT just before it */
  u32 calls;    /* whether the stream holds an SVC */
  u32 returner; /* the address of its only instruction that can return from an exception */
};

struct runner {
  u32 features, width;
  struct stream stream;
  struct plan plan;
  u32 *initial, *result;
  u32 previous[PRIVILEGED_WORDS]; /* the state words of the last case */
  u32 saved_sp, runs;
  u32 running;   /* a case is being run */
  u32 stands_in; /* the MPU's regions are those that stand in for absent memory */
  u32 entering;  /* the next exception is one of those that are active as the case starts */
  u32 outer;     /* the external interrupts among them that are still to be taken */
  u32 primed;    /* see `prime` */
  u32 called;    /* the HardFault to come is an escalated SVC */
  u32 ended;     /* the result has been taken */
  u32 exception, status, secure_status; /* how it ended: IPSR, CFSR and SFSR */
  struct channel channel;
};
#define R ((struct runner *)(CAUGHT + sizeof(struct caught)))
#define PRIVILEGED (R->width > USER_WORDS)
#define HAS_FPU (V7 && R->features & HAS_FP)
#define OWNS_MPU (V7 && R->plan.flags & OWN_MPU)
#define ENDING (R->plan.flags & ENDINGS)
_Static_assert(CAUGHT + sizeof(struct caught) + sizeof(struct runner) <= (V8 ? NS_VECTORS : LAUNCH), "the buffers are too large");

void load_fp(const u32 *words), save_fp(u32 *words);

static int in_stream(u32 address) { return address - R->stream.start < R->stream.size; }

/* The word of the stack pointer that a privileged state uses. */
static u32 stack_in_use(const u32 *state) {
  u32 bank = SECURITY && state[NONSECURE] ? NS : 0;
  return bank + (!state[IPSR] && state[bank + CONTROL] & SPSEL ? PSP : MSP);
}

/*
 * The guest runner for bare Cortex-M boards. A case starts without a stack, through a gate next to its stream, and
 * ends in an exception: its own, or a trap wherever it leaves the stream. What that trap did is then undone.
 * A reset keeps RAM, so it serves to end an endless case.
 */
#include "../data-page.h"
#include "mpu.h"
#include "result.h"

#define TRAPS 0xbeffbeff
/* Where a probe's BKPT lies in it. */
#define PROBE_TRAP 12
#define GATE_WORDS (1 + PROBE_WORDS)
/* ldr pc, from the next word */
#define JUMP 0xf000f8df
/* In the IPSR of Non-secure code that a Secure handler has called. */
#define HIDDEN_EXCEPTION 1
#define TO_HANDLER_MODE (NON_SECURE ? 0xffffffb0 : 0xfffffff1)
#define TO_THREAD_MODE (TO_HANDLER_MODE | TO_THREAD)

_Noreturn void launch(const struct launch *registers);
void enter_case(u32 *saved_sp, void (*start)(void));
_Noreturn void move_to(u32 stack, void (*function)(void));
_Noreturn void leave_case(u32 saved_sp);
_Noreturn void return_to(u32 address, u32 xpsr, u32 exc_return);

/* A fault here ends in a lock-up, which ends QEMU. The host then starts another. */
static void give_up(void) { __asm__ volatile("udf #0"); }

/* Where code can be written. The second address is Secure, so a Non-secure runner turns its MPU off instead. */
static u32 alias(u32 address) {
  if (NON_SECURE) lift_protection();
  return NON_SECURE || is_ns_code(address) ? address : address + CODE_ALIAS;
}

/* Returns what was there. */
static u32 patch(u32 address, u32 halfword) {
  volatile unsigned short *at = (unsigned short *)alias(address);
  u32 was = *at;
  *at = halfword;
  return was;
}

static u32 branch(u32 from, u32 to) { return 0xe000 | ((to - from - 4) >> 1 & 0x7ff); }

static _Noreturn void load_and_launch(void) {
  u32 *initial = R->initial, sp = ENDING == ON_SPARE_STACK ? SPARE_STACK : initial[SP] & ~3;
  struct launch *l = (struct launch *)LAUNCH;
  if (HAS_FPU) load_fp(initial + FPSCR);
  fill(LAUNCH, 5, 0);
  l->msp = sp;
  l->gate = R->plan.gate | 1;
  if (PRIVILEGED) {
    /* The record may lack this bit. The result starts as a copy, and so can be changed. */
    u32 *words = R->result, bank = SECURITY && words[NONSECURE] ? NS : 0, bit = active_bit(words[IPSR]);
    u32 is_banked = words[IPSR] == MEM_MANAGE || words[IPSR] == USAGE_FAULT || words[IPSR] >= SV_CALL;
    if (V7 && !((words[SHCSR] | words[NS + SHCSR]) & bit)) words[(is_banked ? bank : 0) + SHCSR] |= bit;
    words[stack_in_use(words)] = sp;
    load_system(words, !OWNS_MPU);
    if (HAS_FPU) load_fp_control(words, !OWNS_MPU);
    copy_words(&l->control, words + CONTROL, 3);
    copy_words(&l->msplim, words + MSPLIM, 2);
  }
#if V7
  l->gate = SECURITY && PRIVILEGED && initial[NONSECURE] ? NS_GATE : (u32)gate_code | 1;
  l->entry = R->plan.entry | 1;
#endif
  copy_words(l->r0_and_r1, initial, 2);
  copy_words(l->r2_to_r7, initial + 2, 6);
  copy_words(l->r8_to_r12, initial + 8, 5);
  l->lr = initial[LR];
  l->apsr = initial[APSR];
  l->has_ge = R->features & HAS_DSP;
  protect();
  launch(l);
}

/* Takes the next of the exceptions that are active as the case starts, each above the last. The IPSR's is the last. */
static _Noreturn void nest(void) {
  u32 exception = R->initial[IPSR], irq = 0;
  R->entering = exception;
  if (R->outer) {
    while (!(R->outer >> irq & 1)) irq++;
    R->outer &= R->outer - 1;
    R->entering = exception = FIRST_IRQ + irq;
    NVIC_IPR |= (0xe0 - 0x20 * irq) << 8 * irq;
    SCB_SHPR(0, 0) = SCB_SHPR(0, 1) = SCB_SHPR(0, 2) = 0;
  }
  take_exception(exception == HIDDEN_EXCEPTION ? SV_CALL : exception);
}

static _Noreturn void start(void) {
  u32 exception = PRIVILEGED ? R->initial[IPSR] : 0;
  if (!exception) load_and_launch();
  R->outer = V7 ? R->initial[IABR] & ~(exception < FIRST_IRQ ? 0 : 1 << (exception - FIRST_IRQ)) : 0;
  nest();
}

static _Noreturn void go_on_entering(void) {
  if (R->entering >= FIRST_IRQ) NVIC_ICER = IRQ_BITS;
  if (R->entering != R->initial[IPSR]) nest();
  R->entering = 0;
  if (R->initial[IPSR] == HIDDEN_EXCEPTION) return_to((u32)load_and_launch & ~1, XPSR_T | HIDDEN_EXCEPTION, TO_HANDLER_MODE);
  load_and_launch();
}

/* Returns from each active exception in turn, and then from enter_case. Those of the SHCSR are gone already. */
static _Noreturn void unwind(void) {
  u32 ipsr = MRS("ipsr"), outer = 0;
  if (!ipsr) leave_case(R->saved_sp);
  if (PRIVILEGED && !(SCB_ICSR(0) & RETTOBASE)) {
    u32 others = V7 ? NVIC_IABR : 0;
    outer = R->initial[IPSR];
    for (u32 irq = FIRST_IRQ; others; irq++, others >>= 1) {
      if (others & 1 && irq != ipsr && (outer != HARD_FAULT || ipsr != NMI)) outer = irq;
    }
  }
  return_to((u32)unwind & ~1, XPSR_T | outer, outer ? TO_HANDLER_MODE : TO_THREAD_MODE);
}

_Noreturn void on_exception(void) {
  if (!R->running) give_up();
  if (R->entering) go_on_entering();
  /* Armv6-M has no way to take back a pending SVCall. */
  if (R->ended) unwind();
  if (OWNS_MPU) lift_protection();
  take_result((struct caught *)CAUGHT);
  R->ended = 1;
  MSR("control", 0);
  MSR("primask", 0);
#if V7
  MSR("basepri", 0);
  MSR("faultmask", 0);
#endif
  unwind();
}

static _Noreturn void defer_fp(void) {
  FPU_FPCCR(0) = LSPEN;
  MSR("control", FPCA);
  take_exception(SV_CALL);
}

/* Without the Security Extension, QEMU overlooks an LSPACT that software has set until it has set one itself. */
static void prime(void) {
  R->primed = R->ended = 1;
  enter_case(&R->saved_sp, defer_fp);
  FPU_FPCCR(0) = R->ended = 0;
}

static IN_ONE_PAGE void copy_state(u32 *to, const u32 *from, u32 count) {
  for (; count >= LINE_WORDS; count -= LINE_WORDS, to += LINE_WORDS, from += LINE_WORDS) {
    *(struct line *)to = *(const struct line *)from;
  }
  copy_words(to, from, count);
}

/* The host resets a run that goes on too long. As QEMU may only have been starved of time, it gets a second try. */
static void run(void) {
  u32 *result = R->result;
  R->ended = 0;
  for (int tries = 0; tries < 2 && !R->ended; tries++) {
    if (tries) fill(DATA_PAGE, PAGE_SIZE / 4, 0);
    copy_state(result, R->initial, R->width);
    load_page(DATA_PAGE, R->initial + R->width);
    R->running = through_gateway(++R->runs | 1u << 31, 0, show_run);
    if (!V8 && HAS_FPU && PRIVILEGED && !R->primed) prime();
    enter_case(&R->saved_sp, start);
    R->running = through_gateway(0, 0, show_run);
  }
  if (!R->ended) result[OUTCOME] = TIMEOUT;
}

static __attribute__((noinline, aligned(1024))) u32 *save_lines(u32 *lines) { return save_page(DATA_PAGE, lines); }

static void run_again(void) {
  save_lines(R->result + R->width);
  run();
}

static void set_sp(u32 *state, u32 value) {
  state[SP] = value;
  if (PRIVILEGED) state[stack_in_use(state)] = value;
}

/* Has the word after the gate lead to a probe, and returns where that lies. QEMU must translate a copy afresh. */
static u32 lead_to(const u32 *probe) {
  u32 at = R->plan.gate + 4, *words = (u32 *)alias(at);
  if (!V7) {
    copy_words(words, probe, PROBE_WORDS);
    return at;
  }
  u32 target = is_ns_code(at) ? NS_PROBES + (u32)probe - (u32)low_probe : (u32)probe;
  if (words[0] != JUMP) words[0] = JUMP;
  words[1] = target | 1;
  return target;
}

/* A probe needs three registers, so the case runs twice, with probes that take different ones. */
static void run_with_probes(void) {
  u32 *result = R->result, end = R->stream.start + R->stream.size, kept[3];
  u32 was = patch(end, branch(end, R->plan.gate + 4)), probe = lead_to(high_probe);
  run();
  if (result[PC] == probe + PROBE_TRAP) {
    copy_words(kept, result, 3);
    lead_to(low_probe);
    run_again();
    set_sp(result, result[0]);
    if (V7 && PRIVILEGED) result[(SECURITY && result[NONSECURE] ? NS : 0) + FAULTMASK] |= result[1];
    copy_words(result, kept, 3);
    result[PC] = end;
  }
  patch(end, was);
}

/* An SVC that escalates leaves the same trace as a trap just after it. A run with a UDF in its place tells which. */
static void look_for_escalated_call(void) {
  u32 *result = R->result, call = result[PC] - 2;
  if (R->exception != HARD_FAULT || R->status | R->secure_status || !in_stream(call) || *(unsigned short *)call >> 8 != 0xdf) return;
  u32 was = patch(call, 0xde00);
  run_again();
  R->called = result[PC] == call;
  patch(call, was);
  run_again();
  R->called = 0;
}

/* Neighbouring cases share most words, so each comes as its exclusive OR with the one before. */
static IN_ONE_PAGE void restore_words(u32 *words, u32 *previous, u32 count) {
  for (u32 *end = words + count; words != end; words += 2, previous += 2) {
    u32 first = words[0] ^ previous[0], second = words[1] ^ previous[1];
    words[0] = previous[0] = first;
    words[1] = previous[1] = second;
  }
}

static void run_case(void) {
  u32 *initial = R->initial = take_case(&R->channel, R->width), *result = R->result = R->channel.output_end;
  restore_words(initial, R->previous, R->width);
  if (ENDING == BY_PROBE) run_with_probes();
  else run();
  if (R->plan.calls && ENDING != BY_PROBE && result[OUTCOME] != TIMEOUT) look_for_escalated_call();
  if (ENDING == ON_SPARE_STACK) set_sp(result, result[SP] - SPARE_STACK + (initial[SP] & ~3));
  R->channel.output_end = save_lines(result + R->width);
  if (result[OUTCOME] != TIMEOUT) return;
  R->channel.output_end = result + R->width + 1;
  fill((u32)result, R->width + 1, 0);
  result[OUTCOME] = TIMEOUT;
  flush(&R->channel);
}

/* A page is to hold only traps before a stream goes in. A frame that QEMU pushes where it should not may have spoiled it. */
static IN_ONE_PAGE void mend_page(u32 page) {
  for (u32 *p = (u32 *)alias(page), *end = p + PAGE_SIZE / 4; p != end; p += 4) {
    if ((p[0] ^ TRAPS) | (p[1] ^ TRAPS) | (p[2] ^ TRAPS) | (p[3] ^ TRAPS)) p[0] = p[1] = p[2] = p[3] = TRAPS;
  }
}

static int is_loaded(const struct stream *next, const u32 *image) {
  const struct stream *s = &R->stream;
  if (next->start != s->start || next->image != s->image || next->image_words != s->image_words) return 0;
  for (u32 i = 0; i < s->image_words; i++) {
    if (image[i] != ((u32 *)s->image)[i]) return 0;
  }
  return 1;
}

/* A stream that comes again with another plan is left as it is, so that QEMU keeps its translation. */
static void load_stream(void) {
  struct stream *s = &R->stream, next;
  copy_words((u32 *)&next, take(&R->channel, sizeof next / 4), sizeof next / 4);
  const u32 *image = take(&R->channel, next.image_words);
  next.image_words -= sizeof R->plan / 4;
  const struct plan *plan = (const struct plan *)(image + next.image_words);
  int moves = next.pages != s->pages || next.pages_size != s->pages_size;
  if (moves || (plan->flags ^ R->plan.flags) & WRITABLE) map_code(&next, plan->flags);
  if (plan->flags & AFRESH || plan->entry != R->plan.entry || !is_loaded(&next, image)) {
    fill(alias(s->image), s->image_words, TRAPS);
    if (s->size && s->start != next.start) fill(alias(R->plan.gate), GATE_WORDS, TRAPS);
    for (u32 at = 0; at < next.pages_size; at += PAGE_SIZE) mend_page(next.pages + at);
    copy_words((u32 *)alias(next.image), image, next.image_words);
    u32 gate = 0xc903 /* ldm r1, {r0, r1} */ | branch(plan->gate + 2, plan->entry) << 16;
    if (!V7 && WORD(plan->gate) != gate) WORD(alias(plan->gate)) = gate;
  }
  copy_words((u32 *)s, (u32 *)&next, sizeof next / 4);
  copy_words((u32 *)&R->plan, (u32 *)plan, sizeof *plan / 4);
}

/* Without privileged state there is no FP context to stack or to start, and all memory is Secure. */
static void set_up_processor(void) {
  if (PRIVILEGED) set_up_security();
  if (V7 && R->features & TRAPS_UNALIGNED) SCB_CCR(0) |= UNALIGN_TRP;
  if (!HAS_FPU) return;
  SCB_CPACR(0) = 0xf00000;
  FPU_FPCCR(0) = SECURITY ? FP_SECURE : 0;
}

/* The host's first two words: the feature bits and the width of a state. */
static _Noreturn void serve(void) {
  while (!through_gateway(0, 0, is_heard)) {}
  R->channel.output_end = R->channel.output;
  copy_words(&R->features, take(&R->channel, 2), 2);
  set_up_processor();
  mend_page(0x20000000);
  mend_page(NS_CODE);
  announce(&R->channel);
  for (;;) {
    load_stream();
    if (!(R->stream.cases & FOLLOWS)) fill((u32)R->previous, R->width, 0);
    for (u32 left = R->stream.cases & ~FOLLOWS; left; left--) run_case();
  }
}

#if NON_SECURE
/* The case has met the Security Extension, which it is not to have. Only a reset gets back from there. */
HOST_SIDE _Noreturn void on_secure_exception(void) {
  R->result[OUTCOME] = UNSUPPORTED;
  R->ended = 1;
  SCB_AIRCR(0) = VECTKEY | SYSRESETREQ;
  for (;;) __asm__ volatile("wfi");
}
#endif

/* After a reset in the middle of a case, the runner goes on where it entered it. */
_Noreturn void boot(void) {
  if (V7 && !NON_SECURE) SCB_VTOR(0) = (u32)vectors;
  if (!NON_SECURE) set_up_doorbell();
  if (!R->runs) move_to(RUNNER_STACK, serve);
  if (!R->running) give_up();
  R->entering = R->primed = R->stands_in = 0;
  set_up_processor();
  leave_case(R->saved_sp);
}

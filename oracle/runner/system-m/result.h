/* Makes a result of the exception that ends a run: the case's own as its handler finds it, and any other undone. */
#pragma once
#include "state.h"

enum { SECURE_HANDLER = 1, TO_PROCESS_STACK = 4, TO_THREAD = 8, BASIC = 16, DCRS = 32, TO_SECURE = 64 };
enum { FRAME_LR = 5, FRAME_PC, FRAME_XPSR, FRAME_S0, FRAME_FPSCR = 24, FRAME_VPR, FRAME_S16, CALLEE_WORDS = 10 };
enum { XPSR_PADDED = 1 << 9, XPSR_SFPA = 1 << 20, XPSR_T = 1 << 24 };
enum { INVSTATE = 1 << 17, INVPC = 1 << 18, UNALIGNED = 1 << 24 };
/* What leaving the stream can cause, in the CFSR and in the SFSR. */
enum { FETCH_FAULTS = 0x101 | INVSTATE | UNALIGNED, SECURE_FETCH_FAULTS = 0x11 };
enum { MPU_CAUSES = 0xbb, MPU_STACKING = 0x38, BUS_STACKING = 0x3800, SECURE_ACCESS_FAULTS = 0x28, SFARVALID = 0x40 };

/* Armv6-M has no fault status, so the instruction tells. */
static u32 outcome_by_instruction(const u32 *state) {
  u32 h = *(unsigned short *)state[PC], group = h >> 12, low = state[h >> 3 & 7], address = 0, size = 4;
  if (h >> 8 == 0xbe) return BREAKPOINT;
  if (group == 5) address = low + state[h >> 6 & 7], size = "\4\2\1\1\4\2\1\2"[h >> 9 & 7];
  else if (group >= 6 && group <= 8) address = low, size = "\4\1\2"[group - 6];
  else if (group == 12) address = state[h >> 8 & 7];
  else if (group != 9 && h >> 11 != 9 && (h & 0xf600) != 0xb400) return UNDEFINED;
  return address & (size - 1) ? ALIGNMENT_FAULT : MEMORY_FAULT;
}

/* `state` is what the frame says, if there is one. */
static u32 outcome_of(const u32 *state, int has_frame) {
  u32 status = R->status, secure = R->secure_status, exception = R->exception;
  if (!(status & ~FETCH_FAULTS) && !(secure & ~SECURE_FETCH_FAULTS)) {
    if (exception == NMI || exception >= PEND_SV) return INTERRUPT;
    if (!has_frame) return MEMORY_FAULT;
    if (exception == SV_CALL) return SVC;
    if (!in_stream(state[PC])) return OK;
    if (!(state[EXECUTION] & T_BIT)) return UNDEFINED;
    if (!V7) return outcome_by_instruction(state);
  }
  if (status & 0xffff || secure & SECURE_ACCESS_FAULTS) return MEMORY_FAULT;
  return status & UNALIGNED ? ALIGNMENT_FAULT : status | secure ? UNDEFINED : BREAKPOINT;
}

/* Gives the frame's place its initial contents again. The host has seen to it that the case stores nothing there. */
static void erase_frame(u32 frame, u32 words) {
  const u32 *lines = R->initial + R->width;
  fill(frame, words, 0);
  for (u32 count = *lines++; count; count--, lines += 1 + LINE_WORDS) {
    for (u32 i = 0, at = lines[0]; i < LINE_WORDS; i++, at += 4) {
      if (at - frame < words * 4) *(u32 *)at = lines[1 + i];
    }
  }
}

/* Fault status cannot be set, so a case's own is added to what the run has caused. */
static void take_status(u32 *result) {
  R->status = R->secure_status = 0;
  if (!V7) return;
  EACH_BANK(bank) {
    u32 cfsr = SCB_CFSR(bank);
    if (cfsr) SCB_CFSR(bank) = cfsr;
    R->status |= cfsr;
    if (PRIVILEGED) result[bank + CFSR] |= (cfsr & (0xffff0000 | BUS_STACKING)) | (OWNS_MPU ? cfsr & MPU_CAUSES : (cfsr & MPU_STACKING) << 8);
  }
  if (!SECURITY || !(R->secure_status = SCB_SFSR)) return;
  SCB_SFSR = R->secure_status;
  if (PRIVILEGED) result[SFSR] |= R->secure_status & ~SFARVALID;
}

/* The privileged words as the handler finds them. */
static void save_privileged(u32 *result, const struct caught *c) {
  save_system(result, c->ipsr, !OWNS_MPU);
  if (HAS_FPU) save_fp_control(result, !OWNS_MPU);
  copy_words(result + CONTROL, &c->control, 3);
  result[IPSR] = c->ipsr == MEM_MANAGE && !OWNS_MPU ? BUS_FAULT : c->ipsr;
  if (!V8) return;
  copy_words(result + MSPLIM, &c->msplim, 2);
  result[NONSECURE] = SECURITY && !(c->exc_return & SECURE_HANDLER);
}

/* Where the trap has kept a place for the FP context, what it overwrote is taken to be as the case began. */
static void undo_lazy_stacking(u32 *result, u32 from) {
  const u32 *initial = R->initial;
  u32 owner = SECURITY && (from != 0) == initial[NONSECURE] ? FP_SECURE : 0;
  EACH_BANK(bank) {
    u32 seen = (bank == from ? 0 : LSPACT) | owner;
    result[bank + FPCCR] = (initial[bank + FPCCR] & ~(LSPACT | owner)) | (result[bank + FPCCR] & seen);
  }
  result[from + FPCAR] = initial[from + FPCAR];
}

/* `from` is the bank of the security state that the trap has left. */
static void undo_entry(u32 *result, u32 exc_return, u32 xpsr, u32 from) {
  const u32 *initial = R->initial;
  u32 bank = SECURITY && result[NONSECURE] ? NS : 0;
  result[bank + CONTROL] |= exc_return & TO_PROCESS_STACK ? SPSEL : 0;
  result[CONTROL] |= (exc_return & BASIC ? 0 : FPCA) | (xpsr & XPSR_SFPA ? SFPA : 0);
  result[bank + SHCSR] &= ~active_bit(result[IPSR]);
  result[IPSR] = xpsr & 0x1ff;
  result[NONSECURE] = from != 0;
  result[stack_in_use(result)] = result[SP];
  result[SFSR] = initial[SFSR];
  EACH_BANK(each) result[each + CFSR] = initial[each + CFSR];
}

static void show_handler(u32 *result, const struct caught *c) {
  result[SP] = PRIVILEGED ? result[stack_in_use(result)] : c->msp;
  result[LR] = c->exc_return;
  result[EXECUTION] = T_BIT;
  /* No frame says where this was raised. */
  if (R->status & INVPC) result[PC] = R->plan.returner;
  if (!SECURITY || (!V81 && c->exc_return & SECURE_HANDLER)) return;
  result[0] = 0;
  copy_words(result + 1, c->r1_to_r3, 3);
  result[12] = c->r12;
  result[APSR] = c->apsr;
}

static u32 frame_address(const u32 *result, const struct caught *c, u32 from) {
  u32 lr = c->exc_return, is_process = lr & TO_PROCESS_STACK;
  if (!SECURITY || !PRIVILEGED) return is_process && (!V8 || lr & TO_THREAD) ? c->psp : c->msp;
  /* EXC_RETURN holds the SPSEL of the handler's own security state. */
  if ((from == 0) != (lr & SECURE_HANDLER)) is_process = result[from + CONTROL] & SPSEL;
  u32 has_callee = !from && (lr & (SECURE_HANDLER | DCRS)) != (SECURE_HANDLER | DCRS);
  return result[from + (is_process && lr & TO_THREAD ? PSP : MSP)] + (has_callee ? 4 * CALLEE_WORDS : 0);
}

static void take_result(const struct caught *c) {
  u32 *result = R->result, lr = c->exc_return, from = SECURITY && !(lr & TO_SECURE) ? NS : 0;
  R->exception = R->called ? SV_CALL : c->ipsr;
  take_status(result);
  copy_words(result + 4, c->r4_to_r11, 8);
  if (PRIVILEGED) save_privileged(result, c);
  if (HAS_FPU) save_fp(result + FPSCR);
  u32 fpccr = PRIVILEGED ? result[FPCCR] : 0, words = lr & BASIC ? 8 : fpccr & TS && !from ? 42 : 26;
  u32 at = frame_address(result, c, from), *frame = (u32 *)at;
  int in_data = at - DATA_PAGE <= PAGE_SIZE - (PRIVILEGED ? 8 : words) * 4;
  int has_frame = in_data || at - STACKS < SPARE_STACK - STACKS;
  u32 xpsr = has_frame ? frame[FRAME_XPSR] : 0;
  if (has_frame) {
    copy_words(result, frame, 4);
    result[12] = frame[4];
    result[LR] = frame[FRAME_LR];
    result[PC] = frame[FRAME_PC] - (R->exception == SV_CALL ? 2 : 0);
    result[APSR] = xpsr & APSR_BITS;
    result[EXECUTION] = (xpsr & 0x0600fc00) | (xpsr & XPSR_T ? T_BIT : 0);
    result[SP] = at + words * 4 + (xpsr & XPSR_PADDED ? 4 : 0);
  }
  result[OUTCOME] = outcome_of(result, has_frame);
  if (!has_frame || (PRIVILEGED && result[OUTCOME] != OK)) {
    show_handler(result, c);
    return;
  }
  if (in_data && at - DATA_PAGE > PAGE_SIZE - words * 4) words = 8;
  if (words > 8 && fpccr & LSPEN) {
    undo_lazy_stacking(result, from);
    words = 8;
  } else if (words > 8) {
    copy_words(result + VECTORS, frame + FRAME_S0, 16);
    result[FPSCR] = frame[FRAME_FPSCR];
    if (V81) result[VPR] = frame[FRAME_VPR];
    if (words > FRAME_S16) copy_words(result + VECTORS + 16, frame + FRAME_S16, 16);
  }
  if (PRIVILEGED) undo_entry(result, lr, xpsr, from);
  if (in_data) erase_frame(at, words);
}

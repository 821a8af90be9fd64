/* Moves the privileged words between a record and the processor. Between cases nothing is active, pending or masked. */
#pragma once
#include "board.h"

enum { NMI = 2, HARD_FAULT, MEM_MANAGE, BUS_FAULT, USAGE_FAULT, SECURE_FAULT, SV_CALL = 11, PEND_SV = 14, SYS_TICK, FIRST_IRQ };
enum { NPRIV = 1, SPSEL = 2, FPCA = 4, SFPA = 8 };
enum { RETTOBASE = 1 << 11, PENDSTSET = 1 << 26, PENDSVSET = 1 << 28, UNALIGN_TRP = 1 << 3, STKALIGN = 1 << 9 };
enum { MEMFAULTACT = 1, MEMFAULTPENDED = 1 << 13, MEMFAULTENA = 1 << 16, BUSFAULTENA = 1 << 17 };
enum { USGFAULTENA = 1 << 18, SECUREFAULTENA = 1 << 19, ENABLES = 15 << 16 };
enum { LSPACT = 1, FP_SECURE = 4, MMRDY = 1 << 5, BFRDY = 1 << 6, TS = 1 << 26, LSPEN = 1 << 30 };
#define NMIPENDSET (1u << 31)
#define ASPEN (1u << 31)

#define EACH_BANK(bank) for (u32 bank = 0; bank <= (SECURITY ? NS : 0); bank += NS)
#define MRS(name) ({ u32 value; __asm__ volatile("mrs %0, " name : "=r"(value)); value; })
#define MSR(name, value) __asm__ volatile("msr " name ", %0" ::"r"(value) : "memory")

static u32 active_bit(u32 exception) {
  static const unsigned short bits[16] = {0, 0, 0, 0, 1, 2, 8, 0x10, 0, 0, 0, 0x80, 0, 0, 0x400, 0x800};
  return exception < FIRST_IRQ ? bits[exception] : 0;
}

/* After each write to the NVIC, QEMU ranks all the board's interrupts again. A read is far cheaper. */
static inline __attribute__((always_inline)) void change(volatile u32 *to, u32 value) {
  if (*to != value) *to = value;
}

/* Where the MPU `stands_in` for absent memory, MemManage is set up like BusFault and reported as it. */
static void load_bank(const u32 *words, u32 bank, int stands_in) {
  change(&SCB_SHPR(bank, 1), words[SHPR + 1]);
  change(&SCB_SHPR(bank, 2), words[SHPR + 2]);
  if (!V7) return;
  change(&SCB_SHPR(bank, 0), words[SHPR] | (stands_in ? words[SHPR] >> 8 & 0xff : 0));
  SCB_CCR(bank) = words[CCR] | STKALIGN | (SCB_CCR(bank) & UNALIGN_TRP);
  change(&SCB_SHCSR(bank), words[SHCSR] | (stands_in && words[SHCSR] & BUSFAULTENA ? MEMFAULTENA : 0));
  if (words[AIRCR]) SCB_AIRCR(bank) = VECTKEY | words[AIRCR];
}

/* All but CONTROL and the Secure stacks. Nothing is due in a case's first state, so what is pending goes last. */
static void load_system(const u32 *initial, int stands_in) {
  EACH_BANK(bank) load_bank(initial + bank, bank, stands_in);
  MSR("primask", initial[PRIMASK]);
#if V7
  MSR("basepri", initial[BASEPRI]);
  MSR("faultmask", initial[FAULTMASK]);
#endif
#if SECURITY
  const u32 *ns = initial + NS;
  MSR("control_ns", ns[CONTROL]);
  MSR("msp_ns", ns[MSP]);
  MSR("psp_ns", ns[PSP]);
  MSR("primask_ns", ns[PRIMASK]);
  MSR("basepri_ns", ns[BASEPRI]);
  MSR("faultmask_ns", ns[FAULTMASK]);
  MSR("msplim_ns", ns[MSPLIM]);
  MSR("psplim_ns", ns[PSPLIM]);
  if (initial[ITNS]) NVIC_ITNS = initial[ITNS] | WAKE_INTERRUPT;
#endif
  if (initial[IPR] | initial[IABR]) NVIC_IPR = initial[IPR];
  if (initial[ISER]) NVIC_ISER = initial[ISER];
  if (initial[ISPR]) NVIC_ISPR = initial[ISPR];
  EACH_BANK(bank) if (initial[bank + ICSR]) SCB_ICSR(bank) = initial[bank + ICSR];
}

/* The Secure register has all the bits that are not banked, so it goes last. For a stand-in, MMRDY follows BFRDY. */
static void load_fp_control(const u32 *initial, int stands_in) {
  if (SECURITY) FPU_FPCCR(NS) = initial[NS + FPCCR] | ASPEN;
  FPU_FPCCR(0) = initial[FPCCR] | (stands_in ? (initial[FPCCR] & BFRDY) >> 1 : 0) | ASPEN;
  EACH_BANK(bank) FPU_FPCAR(bank) = initial[bank + FPCAR];
}

/* Afterwards FP instructions neither start a context nor save one. */
static void save_fp_control(u32 *result, int stands_in) {
  u32 ready = stands_in ? 0 : MMRDY;
  result[FPCCR] = FPU_FPCCR(0) & ((V8 ? 0x540006df : 0x4000005b) | ready);
  if (SECURITY) result[NS + FPCCR] = FPU_FPCCR(NS) & (0x60b | ready);
  EACH_BANK(bank) result[bank + FPCAR] = FPU_FPCAR(bank);
  if (SECURITY) FPU_FPCCR(NS) = 0;
  FPU_FPCCR(0) = SECURITY ? FP_SECURE : 0;
}

static void save_bank(u32 *words, u32 bank, int stands_in) {
  words[SHPR + 1] = SCB_SHPR(bank, 1);
  words[SHPR + 2] = SCB_SHPR(bank, 2);
  words[ICSR] = SCB_ICSR(bank) & (NMIPENDSET | PENDSVSET | PENDSTSET);
  if (words[ICSR]) SCB_ICSR(bank) = (PENDSVSET | PENDSTSET) >> 1;
  if (!V7) return;
  u32 shcsr = SCB_SHCSR(bank);
  words[SHCSR] = stands_in ? (shcsr & 0x1edc9a) | (shcsr & (MEMFAULTACT | MEMFAULTPENDED)) << 1 : shcsr & 0x1ffc9b;
  if (!stands_in) words[MMFAR] = SCB_MMFAR(bank);
  words[AIRCR] = SCB_AIRCR(bank) & (bank ? 0x700 : 0x4700);
}

/* Reads what `load_system` has set and a case can change, and then takes back all that could lead to an interrupt. */
static void save_system(u32 *result, u32 exception, int stands_in) {
  EACH_BANK(bank) save_bank(result + bank, bank, stands_in);
  result[PRIMASK] = MRS("primask");
  result[ISER] = NVIC_ISER;
  result[ISPR] = NVIC_ISPR;
  result[IPR] = NVIC_IPR;
  if (result[ISER]) NVIC_ICER = IRQ_BITS;
  if (result[ISPR]) NVIC_ICPR = IRQ_BITS;
  if (result[IPR]) NVIC_IPR = 0;
#if V7
  result[BASEPRI] = MRS("basepri");
  result[FAULTMASK] = MRS("faultmask");
  result[IABR] = NVIC_IABR;
  /* A derived fault may be pending in either bank, and held back only by how AIRCR ranks it. */
  EACH_BANK(bank) {
    u32 active = bank ? 0 : active_bit(exception);
    if (exception == MEM_MANAGE || (result[bank + SHCSR] & ~ENABLES) != active) SCB_SHCSR(bank) = active;
  }
  EACH_BANK(bank) if (result[bank + AIRCR]) SCB_AIRCR(bank) = VECTKEY;
#endif
#if SECURITY
  u32 *ns = result + NS;
  ns[CONTROL] = MRS("control_ns") & (NPRIV | SPSEL);
  ns[MSP] = MRS("msp_ns");
  ns[PSP] = MRS("psp_ns");
  ns[PRIMASK] = MRS("primask_ns");
  ns[BASEPRI] = MRS("basepri_ns");
  ns[FAULTMASK] = MRS("faultmask_ns");
  ns[MSPLIM] = MRS("msplim_ns");
  ns[PSPLIM] = MRS("psplim_ns");
  if (ns[PRIMASK] | ns[BASEPRI] | ns[FAULTMASK]) {
    MSR("primask_ns", 0);
    MSR("basepri_ns", 0);
    MSR("faultmask_ns", 0);
  }
  if (result[ITNS]) NVIC_ITNS = WAKE_INTERRUPT;
#endif
  (void)exception;
}

/* Takes an exception in earnest, which is the only way into Handler mode. It goes on at `trap`. */
static _Noreturn void take_exception(u32 exception) {
  if (exception == SV_CALL) __asm__ volatile("svc #0" ::: "memory");
  __asm__ volatile("" ::: "memory");
  if (exception == HARD_FAULT) __asm__ volatile("bkpt #0");
  else if (exception == MEM_MANAGE) SCB_SHCSR(0) = MEMFAULTENA | MEMFAULTPENDED;
  else if (exception == BUS_FAULT) SCB_SHCSR(0) = BUSFAULTENA | 1 << 14;
  else if (exception == USAGE_FAULT) SCB_SHCSR(0) = USGFAULTENA | 1 << 12;
  else if (exception == SECURE_FAULT) SCB_SHCSR(0) = SECUREFAULTENA | 1 << 20;
  else if (exception >= FIRST_IRQ) NVIC_ISER = NVIC_ISPR = 1 << (exception - FIRST_IRQ);
  else SCB_ICSR(0) = exception == NMI ? NMIPENDSET : exception == PEND_SV ? PENDSVSET : PENDSTSET;
  for (;;) __asm__ volatile("isb");
}

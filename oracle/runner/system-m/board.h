/*
 * The M-profile runner's hardware. It has no way out to the host: the host reads and writes the mailbox
 * through QEMU's test interface, on which it also sees a device that is connected to nothing interrupt.
 */
#include "../records.h"
#include "runner.h"

#define WORD(address) (*(volatile u32 *)(address))
/* A system register of a bank. Secure code finds the Non-secure ones 128 KiB up. */
#define SCS(bank, offset) WORD(0xe000e000 + ((bank) ? 0x20000 : 0) + (offset))
#define NVIC_ISER SCS(0, 0x100)
#define NVIC_ICER SCS(0, 0x180)
#define NVIC_ISPR SCS(0, 0x200)
#define NVIC_ICPR SCS(0, 0x280)
#define NVIC_IABR SCS(0, 0x300)
#define NVIC_ITNS SCS(0, 0x380)
#define NVIC_IPR SCS(0, 0x400)
#define SCB_ICSR(bank) SCS(bank, 0xd04)
#define SCB_VTOR(bank) SCS(bank, 0xd08)
#define SCB_AIRCR(bank) SCS(bank, 0xd0c)
#define SCB_CCR(bank) SCS(bank, 0xd14)
#define SCB_SHPR(bank, n) SCS(bank, 0xd18 + 4 * (n))
#define SCB_SHCSR(bank) SCS(bank, 0xd24)
#define SCB_CFSR(bank) SCS(bank, 0xd28)
#define SCB_MMFAR(bank) SCS(bank, 0xd34)
#define SCB_CPACR(bank) SCS(bank, 0xd88)
#define SCB_NSACR SCS(0, 0xd8c)
#define MPU_CTRL(bank) SCS(bank, 0xd94)
#define MPU_RNR(bank) SCS(bank, 0xd98)
#define MPU_RBAR(bank) SCS(bank, 0xd9c)
#define MPU_RASR_OR_RLAR(bank) SCS(bank, 0xda0)
#define SAU(offset) SCS(0, 0xdd0 + (offset))
#define SCB_SFSR SCS(0, 0xde4)
#define FPU_FPCCR(bank) SCS(bank, 0xf34)
#define FPU_FPCAR(bank) SCS(bank, 0xf38)

#define VECTKEY 0x05fa0000
#define WAKE_INTERRUPT (1u << 31)
#define IRQ_BITS 0xf

/* As oracle/runner/system-m/wire.ts reads it. */
struct mailbox {
  u32 written;      /* how many packed words there are for the host */
  u32 wanted, room; /* or how many words it may send, unpacked and packed */
  u32 answer;       /* from the host: how many packed words it has moved */
  u32 run;          /* a number that differs for each run of a case, and is 0 between them */
};
#define MAILBOX ((volatile struct mailbox *)RAM)

/* What touches the mailbox or the doorbell. A Non-secure runner keeps that code Secure, and calls it through a gateway. */
#if NON_SECURE
#define HOST_SIDE __attribute__((section(".secure")))
u32 through_gateway(u32 first, u32 second, u32 (*function)(u32, u32)) __attribute__((long_call));
#else
#define HOST_SIDE
#define through_gateway(first, second, function) function(first, second)
#endif

/* The host answers, and then wakes the runner. That interrupt must not still be on its way when a case runs. */
static HOST_SIDE u32 await_answer(void) {
  __asm__ volatile("cpsid i" ::: "memory");
  NVIC_ISER = WAKE_INTERRUPT;
  while (!(NVIC_ISPR & WAKE_INTERRUPT)) __asm__ volatile("wfi");
  NVIC_ICER = WAKE_INTERRUPT;
  NVIC_ICPR = ~0u; /* the doorbell's too */
  if (V81) SCS(0, 0x284) = ~0u; /* which there is above 31 */
  __asm__ volatile("cpsie i" ::: "memory");
  return MAILBOX->answer;
}

static HOST_SIDE u32 ask_host(u32 written, u32 wanted) {
  __asm__ volatile("dmb" ::: "memory");
  MAILBOX->written = written;
  MAILBOX->wanted = wanted;
  MAILBOX->room = PACKED_WORDS;
  MAILBOX->answer = 0;
  /* Raises an interrupt line, by a message to itself or by sending a byte, and lowers it. */
  WORD(DOORBELL + (HAS_MHU ? 4 : V7 ? 0 : 0x51c)) = HAS_MHU;
  WORD(DOORBELL + (HAS_MHU ? 8 : V7 ? 0xc : 0x11c)) = V7;
  return await_answer();
}

/* Data travels packed: a word that counts zeros in its low half and other words in its high half, then the latter. */
static HOST_SIDE IN_ONE_PAGE u32 receive(u32 address, u32 size) {
  u32 *to = (u32 *)address;
  for (const u32 *from = (u32 *)PACKED, *end = from + ask_host(0, size / 4); from != end;) {
    u32 zeros = *from & 0xffff, others = *from++ >> 16;
    while (zeros--) *to++ = 0;
    while (others--) *to++ = *from++;
  }
  return (u32)to - address;
}

/* On QEMU each test in a loop costs more than a load. So a zero and a one go after the data, and end any run. */
static HOST_SIDE IN_ONE_PAGE u32 send(u32 address, u32 size) {
  u32 words = size / 4 < PACKED_WORDS ? size / 4 : PACKED_WORDS - 1;
  u32 *from = (u32 *)address, *end = from + words, *to = (u32 *)PACKED, after[2] = {end[0], end[1]};
  end[0] = 0, end[1] = 1;
  while (from != end) {
    u32 *counts = to++, *start = from;
    while (!*from) from++;
    if (from > end) from = end;
    u32 zeros = from - start;
    for (u32 word; (word = *from); from++) *to++ = word;
    *counts = zeros | (to - counts - 1) << 16;
  }
  end[0] = after[0], end[1] = after[1];
  ask_host(to - (u32 *)PACKED, 0);
  return words * 4;
}

static u32 read_some(u32 address, u32 size) { return through_gateway(address, size, receive); }
static u32 write_some(u32 address, u32 size) { return through_gateway(address, size, send); }

static HOST_SIDE u32 show_run(u32 run, u32 unused __attribute__((unused))) { return MAILBOX->run = run; }

/* The host sends no interrupt with its first answer, as one could come too early to be seen. */
static HOST_SIDE u32 is_heard(u32 first __attribute__((unused)), u32 second __attribute__((unused))) { return MAILBOX->answer; }

static HOST_SIDE void set_up_doorbell(void) {
#if V8
  /* The host's writes count as Non-secure. */
  NVIC_ITNS = WAKE_INTERRUPT;
#endif
#if V7 && !HAS_MHU
  WORD(DOORBELL + 0x10) = 16; /* a valid baud rate divider */
  WORD(DOORBELL + 8) = 5;     /* transmit, with interrupts */
#elif !V7
  WORD(DOORBELL + 0x500) = 4;    /* enable */
  WORD(DOORBELL + 8) = 1;        /* start transmitting */
  WORD(DOORBELL + 0x304) = 0x80; /* interrupt when a byte has gone */
#endif
}

/* The second follows the first. */
extern const u32 low_probe[], high_probe[];

extern const u32 gate_code[];

#if V8
static HOST_SIDE void attribute(u32 number, u32 address, u32 size, u32 callable) {
  SAU(8) = number;
  SAU(12) = address;
  SAU(16) = (address + size - 32) | callable << 1 | 1;
  if (callable || V81) return;
  /* On musca-b1 each 128 KiB of RAM has a protection controller, with a bit for each block that takes Non-secure accesses. */
  for (u32 at = address; at != address + size && at - 0x20000000 < 0x80000;) {
    u32 controller = 0x50083000 + ((at >> 17) & 3) * 0x1000, log_block = WORD(controller + 0x14) + 5;
    u32 block = (at & 0x1ffff) >> log_block;
    WORD(controller) = 0; /* the index does not advance by itself */
    WORD(controller + 0x18) = block / 32;
    WORD(controller + 0x1c) |= 1u << block % 32;
    at += 1 << log_block;
  }
}
#endif

extern const u32 vectors[], secure_vectors[];

#if NON_SECURE
enum { BFHFNMINS = 1 << 13, SYSRESETREQ = 4 };

/* Gives Non-secure state every exception, the FPU, and all memory that the board does not keep Secure. */
HOST_SIDE void hand_over(void) {
  set_up_doorbell();
  NVIC_ITNS = ~0u;
  WORD(0x50080014) = 1; /* the board lets code at 0x10000000 be callable */
  attribute(0, (u32)secure_vectors, PAGE_SIZE, 1);
  attribute(1, 0, 0x10000000, 0);
  attribute(2, 0x20000000, RAM - 0x20000000, 0);
  attribute(3, CAUGHT, -CAUGHT, 0);
  SAU(0) = 1;
  SCB_VTOR(0) = (u32)secure_vectors;
  SCB_VTOR(NS) = (u32)vectors;
  SCB_AIRCR(0) = VECTKEY | BFHFNMINS;
  SCB_NSACR = 0xc00;
  FPU_FPCCR(0) = 0;
}
#endif

#if SECURITY
void ns_trap(void);

/* The attribution of emulator/system/m/attribution.ts, and the runner's own way back from Non-secure state. */
static void set_up_security(void) {
  attribute(0, 0x20000000, PAGE_SIZE, 1);
  attribute(1, NS_CODE, 2 * PAGE_SIZE, 0);
  attribute(2, NS_VECTORS, 0x800, 0);
  attribute(3, RUNNER_REGION, 0x400, 1);
  SAU(0) = 1;
  fill(NS_VECTORS, 20, (u32)ns_trap);
  WORD(NS_GATE) = *gate_code;
  copy_words((u32 *)NS_PROBES, low_probe, 2 * PROBE_WORDS);
  SCB_VTOR(NS) = NS_VECTORS;
  SCB_NSACR = 0xc00;
  SCB_CPACR(NS) = 0xf00000;
}
#else
static void set_up_security(void) {}
#endif

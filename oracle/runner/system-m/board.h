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
/* On, whatever the priority, and with no background region. */
#define MPU_ON 3

/* As oracle/runner/system-m/wire.ts reads it. */
struct mailbox {
  u32 written;      /* how many packed words there are for the host */
  u32 wanted, room; /* or how many words it may send, unpacked and packed */
  u32 answer;       /* from the host: how many packed words it has moved */
  u32 run;          /* a number that differs for each run of a case, and is 0 between them */
};
#define MAILBOX ((volatile struct mailbox *)RAM)

/* The host answers, and then wakes the runner. That interrupt must not still be on its way when a case runs. */
static u32 await_answer(void) {
  __asm__ volatile("cpsid i" ::: "memory");
  NVIC_ISER = WAKE_INTERRUPT;
  while (!(NVIC_ISPR & WAKE_INTERRUPT)) __asm__ volatile("wfi");
  NVIC_ICER = WAKE_INTERRUPT;
  NVIC_ICPR = ~0u; /* the doorbell's too */
  if (V81) SCS(0, 0x284) = ~0u; /* which there is above 31 */
  __asm__ volatile("cpsie i" ::: "memory");
  return MAILBOX->answer;
}

static u32 ask_host(u32 written, u32 wanted) {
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
static IN_ONE_PAGE u32 read_some(u32 address, u32 size) {
  u32 *to = (u32 *)address;
  for (const u32 *from = (u32 *)PACKED, *end = from + ask_host(0, size / 4); from != end;) {
    u32 zeros = *from & 0xffff, others = *from++ >> 16;
    while (zeros--) *to++ = 0;
    while (others--) *to++ = *from++;
  }
  return (u32)to - address;
}

/* On QEMU each test in a loop costs more than a load. So a zero and a one go after the data, and end any run. */
static IN_ONE_PAGE u32 write_some(u32 address, u32 size) {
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

#if V8
enum { NO_ACCESS = 0, READ_EXECUTE = 6, READ_WRITE = 3, ANY_ACCESS = 2 };
#else
enum { NO_ACCESS = 0, READ_EXECUTE = 0x06000001, READ_WRITE = 0x13000001, ANY_ACCESS = 0x03000001 };
#endif

/* Armv6-M has no MPU here, so the host keeps cases away from all that the board has. */
static void set_region(u32 bank, u32 number, u32 address, u32 log_size, u32 access) {
  if (!V7) return;
  MPU_RNR(bank) = number;
  MPU_RBAR(bank) = address | (V8 ? access : 0);
  MPU_RASR_OR_RLAR(bank) = V8 ? (address + (1 << log_size) - 32) | (access != NO_ACCESS) : access | (log_size - 1) << 1;
}

static void set_up_board(void) {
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
  set_region(0, 2, DATA_PAGE, 12, READ_WRITE);
  set_region(0, 3, RUNNER_REGION, 18, ANY_ACCESS);
  set_region(0, 4, 0x20000000 + CODE_ALIAS, V8 ? 18 : 22, READ_WRITE);
  set_region(0, 5, DOORBELL, 12, READ_WRITE);
  if (V7) MPU_CTRL(0) = MPU_ON;
}

/* The second follows the first. */
extern const u32 low_probe[], high_probe[];

#if V8
extern const u32 gate_code[];
void ns_trap(void);

static void attribute(u32 number, u32 address, u32 size, u32 callable) {
  SAU(8) = number;
  SAU(12) = address;
  SAU(16) = (address + size - 32) | callable << 1 | 1;
  if (callable || V81) return;
  /* On musca-b1 each 128 KiB of RAM has a protection controller, with a bit for each block that takes Non-secure accesses. */
  for (u32 at = address; at != address + size;) {
    u32 controller = 0x50083000 + ((at >> 17) & 3) * 0x1000, log_block = WORD(controller + 0x14) + 5;
    u32 block = (at & 0x1ffff) >> log_block;
    WORD(controller) = 0; /* the index does not advance by itself */
    WORD(controller + 0x18) = block / 32;
    WORD(controller + 0x1c) |= 1u << block % 32;
    at += 1 << log_block;
  }
}

/* The attribution of emulator/system/m/attribution.ts, and the runner's own way back from Non-secure state. */
static void set_up_security(void) {
  MPU_CTRL(0) = 0;
  attribute(0, 0x20000000, PAGE_SIZE, 1);
  attribute(1, NS_CODE, 2 * PAGE_SIZE, 0);
  attribute(2, NS_VECTORS, 0x800, 0);
  attribute(3, RUNNER_REGION, 0x400, 1);
  SAU(0) = 1;
  fill(NS_VECTORS, 20, (u32)ns_trap);
  WORD(NS_GATE) = *gate_code;
  copy_words((u32 *)NS_PROBES, low_probe, 2 * PROBE_WORDS);
  SCB_VTOR(NS) = NS_VECTORS;
  set_region(NS, 0, NS_CODE, 12, READ_EXECUTE);
  set_region(NS, 1, DATA_PAGE, 12, READ_WRITE);
  set_region(NS, 2, NS_VECTORS, 11, ANY_ACCESS);
  /* Secure code cannot run this page, and the second address would not reach it. */
  set_region(0, 6, NS_CODE, 12, READ_WRITE);
  MPU_CTRL(NS) = MPU_CTRL(0) = MPU_ON;
  SCB_NSACR = 0xc00;
  SCB_CPACR(NS) = 0xf00000;
}
#else
static void set_up_security(void) {}
#endif

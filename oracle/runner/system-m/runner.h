/* The boards of the M-profile runner, and the privileged words of emulator/system/m/registers.ts. */
#include "../protocol.h"

#define V7 (__ARM_ARCH >= 7)
#define V8 (__ARM_ARCH >= 8)
#ifndef V81 /* Armv8.1-M with MVE */
#define V81 0
#endif
#ifndef NON_SECURE /* The runner and its cases stay in Non-secure state, as on a part without the Security Extension. */
#define NON_SECURE 0
#endif
#define SECURITY (V8 && !NON_SECURE)
/* Whether the doorbell is a message handling unit, and not a UART. */
#define HAS_MHU (V8 && !V81)

#if V7 /* RUNNER_REGION comes from the build: 256 KiB that start with the code. */
#define RAM (RUNNER_REGION + 0x4000)
#define RAM_END (RUNNER_REGION + 0x40000)
#define BUFFER_WORDS 21504
#define PACKED_WORDS (16384 - NON_SECURE * (8 + 128))
/* The MPU keeps code read-only, so it is written through the RAM's second address. */
#if V81 /* mps3-an547 */
#define CODE_ALIAS 0x10000000
#define DOORBELL 0x59303000
#elif V8 /* musca-b1 */
#define CODE_ALIAS 0x10000000
#define DOORBELL 0x50003000
#else /* mps2 */
#define CODE_ALIAS 0x400000
#define DOORBELL 0x40004000
#endif
#else /* microbit */
#define RAM 0x20001000
#define RAM_END 0x2001f000
#define BUFFER_WORDS 12288
#define PACKED_WORDS 4900
#define CODE_ALIAS 0
#define DOORBELL 0x40002000
#endif

/* RAM starts with the mailbox, its data and the registers at the last exception. It ends with three stacks. */
#define PACKED (RAM + 32)
#if NON_SECURE /* The host can reach only Secure memory, so the first 64 KiB stay that, with a stack at their top. */
#define CAUGHT (RAM + 0x10000)
#else
#define CAUGHT (PACKED + 4 * PACKED_WORDS)
#endif
#define RUNNER_STACK RAM_END
#define HANDLER_STACK (RAM_END - 0x800)
#define SPARE_STACK (RAM_END - 0xc00)
#define STACKS (RAM_END - 0xe00)
#define LAUNCH (RAM_END - 0xe80)

/* Non-secure memory: the page before the data page, that page, and 2 KiB of the runner's that end with the spare stack. */
#define NS_CODE (DATA_PAGE - PAGE_SIZE)
#define NS_VECTORS (RAM_END - 0x1400)
#define NS_GATE (NS_VECTORS + 0x200)
#define NS_PROBES (NS_GATE + 4)
#define PROBE_WORDS 5

/* Among the host's feature bits. With the second, an Armv7-M board stands in for Armv6-M. */
#define HAS_DSP 16
#define TRAPS_UNALIGNED 32

#define SP 13
#define LR 14
#define VPR (VECTORS + 32)
#define CONTROL (USER_WORDS + 0)
#define MSP (USER_WORDS + 1)
#define PSP (USER_WORDS + 2)
#define PRIMASK (USER_WORDS + 3)
#define BASEPRI (USER_WORDS + 4)
#define FAULTMASK (USER_WORDS + 5)
#define MSPLIM (USER_WORDS + 6)
#define PSPLIM (USER_WORDS + 7)
#define CCR (USER_WORDS + 8)
#define SHCSR (USER_WORDS + 9)
#define CFSR (USER_WORDS + 10)
#define SHPR (USER_WORDS + 11)
#define ICSR (USER_WORDS + 14)
#define AIRCR (USER_WORDS + 15)
#define FPCCR (USER_WORDS + 16)
#define FPCAR (USER_WORDS + 17)
#define MMFAR (USER_WORDS + 18)
#define MPU_CONTROL (USER_WORDS + 19)
#define MPU_REGIONS (USER_WORDS + 20)
#define REGION_COUNT 8
#define IPSR (USER_WORDS + 36)
#define ISER (USER_WORDS + 38)
#define ISPR (USER_WORDS + 39)
#define IABR (USER_WORDS + 40)
#define IPR (USER_WORDS + 41)
#define ITNS (USER_WORDS + 42)
#define SFSR (USER_WORDS + 43)
#define NONSECURE (USER_WORDS + 44)
#define NS 45

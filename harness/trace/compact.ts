/** The layout of a compact trace, which include/armdiff.h and include/armdiff.rs write too. See docs/trace.md. */

export const MAGIC = 'ARMDIFFT';
export const COMPACT_VERSION = 1;
/** The magic, the version, the flags, and the CPU's name with zeros after it. */
export const HEADER_BYTES = 64;
export const AT_CPU = 16;
/** In the header's flags. */
export const BY_BLOCKS = 1;

/** A step's first word has a bit for each word that follows: those of R0 to R15 and the PSR that changed, then these. */
export const REGISTERS = 0x1ffff;
export const HAS_SPSR = 1 << 17;
export const HAS_WORD = 1 << 18;
/** The FPSCR, two words with a bit for each of S0 to S63 that changed, and their values. */
export const HAS_FP = 1 << 19;
/** An access is this with its size and kind, then its address and its value. */
export const IS_ACCESS = 1 << 31;

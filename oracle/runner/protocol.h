/*
 * What the host and a guest runner say to each other, in little-endian words. The host sends streams, each with
 * its cases; the runner answers each case with one record. The record is that of emulator/state.ts and
 * oracle/states.ts: the state, a count of memory lines, and the lines.
 */
#pragma once

#define PC 15
#define APSR 16
#define EXECUTION 17
#define OUTCOME 18
#define FPSCR 19
#define VECTORS 20
#define USER_WORDS 84
#define PRIVILEGED_WORDS 166

#define APSR_BITS 0xf80f0000
#define EXECUTION_BITS 0x0600fe20
#define T_BIT 0x20

#define OK 0
#define UNDEFINED 1
#define SVC 2
#define BREAKPOINT 3
#define MEMORY_FAULT 4
#define ALIGNMENT_FAULT 5
#define TIMEOUT 6
#define INTERRUPT 9
#define UNSUPPORTED 8

#define DATA_PAGE 0x20020000
#define PAGE_SIZE 4096
#define LINE_WORDS 8
#define PAGE_LINES 128
#define RECORD_WORDS(width, lines) ((width) + 1 + (lines) * (1 + LINE_WORDS))

/* What the CPU has, as the host tells it. */
#define HAS_FP 1
#define HAS_D32 2
#define HAS_V6K 4
#define HAS_V5 8

/* With `cases`, for the Linux runner: none lists memory, so only the last answer need have what the data page holds. */
#define LOOK_ONCE 0x80000000
/* Likewise for the M-profile runner: the first state too comes as its exclusive OR with the one before. */
#define FOLLOWS 0x40000000

#define READY 0x66696461

#ifndef __ASSEMBLER__
typedef unsigned int u32;

/* Followed by the image, then by the records of the cases. */
struct stream {
  u32 start, size;              /* the stream's own bytes: a run that leaves them is over */
  u32 pages, pages_size;        /* the pages to map, read-only and executable */
  u32 filler;                   /* a word that traps, for all that the image leaves of them */
  u32 image, image_words;       /* no words: the last image holds this stream too (Linux runner only) */
  u32 cases;
};
#endif

/*
 * armdiff.h: lets armdiff test an Arm emulator that is written in C or C++. MIT licence.
 *
 *   static int run(armdiff_case *c) {
 *     // Load c->pages, c->r and c->psr. Run while c->start <= PC < c->end. Store them back.
 *     return ARMDIFF_OK;
 *   }
 *
 *   int main(void) {
 *     armdiff_adapter adapter = {.name = "my-emulator", .cpus = "armv4t"};
 *     return armdiff_main(&adapter, run);
 *   }
 *
 * Then: armdiff doctor --target cmd:./adapter. See docs/header.md in armdiff's manual.
 */
#ifndef ARMDIFF_H
#define ARMDIFF_H

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* How a run ended. After an exception, r[15] is the instruction that raised it. */
enum {
  ARMDIFF_OK, /* the PC left the code */
  ARMDIFF_UNDEFINED,
  ARMDIFF_SVC,
  ARMDIFF_BREAKPOINT,
  ARMDIFF_MEMORY_FAULT,
  ARMDIFF_ALIGNMENT_FAULT,
  /* These three have no final state. Set `why` to explain one. */
  ARMDIFF_TIMEOUT,
  ARMDIFF_CRASH,
  ARMDIFF_UNSUPPORTED, /* the case is skipped */
  /* M profile, with `has`: the run ended by entering an interrupt. */
  ARMDIFF_INTERRUPT
};

enum { ARMDIFF_PAGE_SIZE = 4096, ARMDIFF_BANKS = 6, ARMDIFF_ACCESSES = 4096 };

/* For armdiff_access: a read or a write, and on the ARM7TDMI one of each pair of marks that the emulator knows. */
enum {
  ARMDIFF_READ = 0,
  ARMDIFF_WRITE = 0x100,
  ARMDIFF_SEQUENTIAL = 0x200,
  ARMDIFF_NONSEQUENTIAL = 0x400,
  ARMDIFF_LOCKED = 0x800,
  ARMDIFF_UNLOCKED = 0x1000
};

typedef struct armdiff_page {
  uint32_t address;
  int writable;
  uint8_t bytes[ARMDIFF_PAGE_SIZE];
} armdiff_page;

/* What one mode of the A profile keeps for itself. */
typedef struct armdiff_bank {
  uint32_t mode; /* as in the CPSR: User, FIQ, IRQ, Supervisor, Abort, Undefined */
  int first;     /* it has r[first] to r[14]: from 8 in User and FIQ mode, else from 13 */
  uint32_t r[15];
  uint32_t spsr;
} armdiff_bank;

/* The privileged words that stand by themselves, each named as in armdiff's case format. */
#define ARMDIFF_SYSTEM(X)                                                                                \
  /* A profile */ X(vector) X(cpacr)                                                                     \
  /* M profile */ X(control) X(msp) X(psp) X(primask) X(basepri) X(faultmask) X(ccr) X(shcsr) X(cfsr)    \
  X(shpr1) X(shpr2) X(shpr3) X(event)                                                                    \
  /* with `has` */ X(icsr) X(aircr) X(iser) X(ispr) X(iabr) X(ipr) X(fpccr) X(fpcar)                     \
  /* Armv8-M */ X(msplim) X(psplim) X(nonsecure) X(itns) X(sfsr)                                         \
  X(control_ns) X(msp_ns) X(psp_ns) X(msplim_ns) X(psplim_ns) X(primask_ns) X(basepri_ns)                \
  X(faultmask_ns) X(ccr_ns) X(shcsr_ns) X(cfsr_ns) X(shpr1_ns) X(shpr2_ns) X(shpr3_ns)                   \
  X(icsr_ns) X(aircr_ns) X(fpccr_ns) X(fpcar_ns)                                                         \
  /* with `has` mpu */ X(mmfar) X(mpu_ctrl) X(mmfar_ns) X(mpu_ctrl_ns)                                   \
  X(mpu_rbar0) X(mpu_rbar1) X(mpu_rbar2) X(mpu_rbar3) X(mpu_rbar4) X(mpu_rbar5) X(mpu_rbar6) X(mpu_rbar7) \
  X(mpu_rasr0) X(mpu_rasr1) X(mpu_rasr2) X(mpu_rasr3) X(mpu_rasr4) X(mpu_rasr5) X(mpu_rasr6) X(mpu_rasr7) \
  X(mpu_rlar0) X(mpu_rlar1) X(mpu_rlar2) X(mpu_rlar3) X(mpu_rlar4) X(mpu_rlar5) X(mpu_rlar6) X(mpu_rlar7) \
  X(mpu_rbar0_ns) X(mpu_rbar1_ns) X(mpu_rbar2_ns) X(mpu_rbar3_ns)                                        \
  X(mpu_rbar4_ns) X(mpu_rbar5_ns) X(mpu_rbar6_ns) X(mpu_rbar7_ns)                                        \
  X(mpu_rlar0_ns) X(mpu_rlar1_ns) X(mpu_rlar2_ns) X(mpu_rlar3_ns)                                        \
  X(mpu_rlar4_ns) X(mpu_rlar5_ns) X(mpu_rlar6_ns) X(mpu_rlar7_ns)

typedef struct armdiff_case {
  /* What to run. */
  const char *cpu;
  uint32_t start, end; /* run while start <= PC && PC < end, or until the first exception */
  uint32_t limit;      /* after this many instructions, return ARMDIFF_TIMEOUT */
  int thumb;           /* whether it starts in T32, as psr also says */
  int new_code;        /* the code is not that of the last case: drop cached translations */
  int privileged;      /* else it runs in User mode (M profile: Thread mode), and `banks` on are unused */

  /* The initial state. Leave the final state in its place. */
  armdiff_page *pages; /* all the memory that there is, code included, in ascending order */
  int page_count;
  uint32_t r[16]; /* r[15] is the instruction's own address, without a Thumb bit */
  uint32_t psr;   /* the whole CPSR or xPSR: flags, T, IT, E, and the mode or exception number */
  uint32_t fpscr;
  uint32_t s[64]; /* Sn is s[n]; Dn is s[2n] below s[2n + 1] */
  const char *why;
  const char *unknown; /* "r1 APSR.C": what the emulator does not know in this case; it is counted, not compared */

  /* With "cycles" in `reports`: the run's cycles with no wait states, in all, or else the ARM7TDMI's by their type. */
  uint32_t cycles, n_cycles, s_cycles, i_cycles;
  uint32_t *accesses, access_count; /* armdiff_access fills these */

  /* The current mode's registers are read back from `r`, not from its bank. */
  armdiff_bank banks[ARMDIFF_BANKS];
#define ARMDIFF_FIELD(name) uint32_t name;
  ARMDIFF_SYSTEM(ARMDIFF_FIELD)
#undef ARMDIFF_FIELD
} armdiff_case;

/* What an emulator says of itself. Any of it may be left out. Lists are words with spaces between them. */
typedef struct armdiff_adapter {
  const char *name;
  const char *version;
  const char *cpus;   /* "armv7-a armv6": a campaign defaults to the first */
  const char *ram;    /* "0x02000000:256K": code and data then lie in there */
  const char *lacks;  /* "simd memory-fault privileged": such cases are skipped */
  const char *has;    /* "interrupts lazy-fp mpu": M profile; without it, such cases are skipped */
  const char *ignore; /* "FPSCR.IDC cfsr": state that is not compared */
  const char *shapes; /* "changing -hot-loop": shapes of stream to ask for, and to decline */
  int no_fork;        /* for an emulator that has started threads; ARMDIFF_NO_FORK=1 does the same */
  const char *reports; /* "accesses cycles": what it gives besides the final state */
  unsigned runs;       /* how often to run each case, for a JIT that interprets code at first */
} armdiff_adapter;

/* Runs one case, and returns one of the outcomes above. */
typedef int (*armdiff_run)(armdiff_case *c);

/* Answers armdiff until it is done, and returns the status for main. Start the emulator up first. */
static inline int armdiff_main(const armdiff_adapter *adapter, armdiff_run run);

/* The page that holds an address, or NULL where an access should fault. */
static inline armdiff_page *armdiff_page_at(const armdiff_case *c, uint32_t address) {
  for (int i = 0; i < c->page_count; i++)
    if (address - c->pages[i].address < ARMDIFF_PAGE_SIZE) return &c->pages[i];
  return NULL;
}

/* With "accesses" in `reports`, call this for each load and store of data, but for no instruction fetch. */
static inline void armdiff_access(armdiff_case *c, uint32_t flags, uint32_t address, uint32_t size) {
  if (c->access_count == ARMDIFF_ACCESSES) return;
  c->accesses[2 * c->access_count] = address;
  c->accesses[2 * c->access_count++ + 1] = flags | size;
}

/*
 * A log of a running program, for `armdiff trace`. It needs no adapter. See docs/trace.md.
 *
 *   static armdiff_trace trace = {.cpu = "arm7tdmi"};
 *   armdiff_trace_step(&trace, r, cpsr, opcode);  // before each instruction
 */
typedef struct armdiff_trace {
  const char *cpu;
  FILE *file; /* NULL for standard output; what the emulator prints then goes to standard error */
  int blocks; /* each step is a block of instructions, as a JIT runs them */
  /* Where to find what else each step is to show, or NULL. `s` has `s_count` words, and needs `fpscr`. */
  const uint32_t *spsr, *fpscr, *s;
  unsigned s_count;
  struct {
    int is_open, has_fp;
    uint32_t r[17], fpscr, s[64];
  } last; /* the writer's own; leave it zero */
} armdiff_trace;

/* For armdiff_trace_access: code, which a JIT can give as it translates. */
enum { ARMDIFF_FETCH = 0x2000 };

/* The state before an instruction or a block: R0 to R15, the CPSR or xPSR, and the instruction or 0. */
static inline void armdiff_trace_step(armdiff_trace *t, const uint32_t *r, uint32_t psr, uint32_t word);

/* An access of 1, 2 or 4 bytes that the CPU has made since the last step. Give all reads or none, and so with writes. */
static inline void armdiff_trace_access(armdiff_trace *t, uint32_t flags, uint32_t address, uint32_t size, uint32_t value);

/* ---- The rest is the implementation. docs/protocol.md describes the messages. ---- */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#else
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>
#endif

enum { ARMDIFF__STATE, ARMDIFF__STATELESS, ARMDIFF__REPORTS };
enum { ARMDIFF__ACCESSES = 1, ARMDIFF__CYCLES, ARMDIFF__UNKNOWN };
enum { ARMDIFF__APSR = 16, ARMDIFF__EXECUTION, ARMDIFF__OUTCOME, ARMDIFF__FPSCR, ARMDIFF__VECTORS, ARMDIFF__USER = 84 };
enum { ARMDIFF__MESSAGE = 1 << 20, ARMDIFF__PAGES = 80, ARMDIFF__WORDS = 1024, ARMDIFF__LINE = 32, ARMDIFF__TEXT = 2000 };
enum { ARMDIFF__FLUSH_BYTES = 1 << 16, ARMDIFF__FLUSH_MS = 10 };
#define ARMDIFF__FLAGS 0xf80f0000u
#define ARMDIFF__IT 0x0600fc00u
#define ARMDIFF__A_T 0x20u
#define ARMDIFF__A_E 0x200u
#define ARMDIFF__M_T 0x01000000u

/* All that must outlive a crash. The process that runs cases shares it with the one that watches. */
typedef struct armdiff__io {
  int output, reports_accesses, reports_cycles;
  volatile uint32_t running; /* the number of the case under way, or 0 */
  uint32_t cases, left, next, out_size;
  uint8_t in[ARMDIFF__MESSAGE], out[ARMDIFF__MESSAGE];
} armdiff__io;

typedef struct armdiff__worker {
  armdiff_case c;
  armdiff_page pages[ARMDIFF__PAGES]; /* all zeros between cases, since clearing a page costs more than most cases */
  uint32_t accesses[2 * ARMDIFF_ACCESSES];
  char text[32 * ARMDIFF__WORDS];
  uint32_t width, cpsr, spsr, ipsr;
  uint32_t omitted; /* how many words of the vector registers the states leave out */
  int m_profile;
  /* For each privileged word of the record, its name and its place, if this file knows it. */
  const char *names[ARMDIFF__WORDS];
  uint32_t *places[ARMDIFF__WORDS];
  /* The last case's address, length and code, and its CPU. */
  uint8_t code[8 + ARMDIFF_PAGE_SIZE];
  char cpu[64], why[128];
} armdiff__worker;

static inline uint32_t armdiff__word(const uint8_t *at, size_t n) {
  at += 4 * n;
  return (uint32_t)at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static inline uint8_t *armdiff__put(uint8_t *at, uint32_t word) {
  at[0] = (uint8_t)word, at[1] = (uint8_t)(word >> 8), at[2] = (uint8_t)(word >> 16), at[3] = (uint8_t)(word >> 24);
  return at + 4;
}

static inline uint32_t armdiff__padded(uint32_t size) { return (size + 3) & ~3u; }

static inline int armdiff__read(void *into, size_t size) {
  for (size_t done = 0; done < size;) {
    long got = (long)read(0, (char *)into + done, (unsigned)(size - done));
    if (got > 0) done += (size_t)got;
    else if (got == 0 || errno != EINTR) return 0;
  }
  return 1;
}

static inline void armdiff__write(int to, const void *bytes, size_t size) {
  for (size_t done = 0; done < size;) {
    long put = (long)write(to, (const char *)bytes + done, (unsigned)(size - done));
    if (put > 0) done += (size_t)put;
    else if (errno != EINTR) return;
  }
}

static inline void armdiff__flush(armdiff__io *io) {
  armdiff__write(io->output, io->out, io->out_size);
  io->out_size = 0;
}

/* Ends the message that has been written up to `end`, after the room for its size. */
static inline void armdiff__send(armdiff__io *io, const uint8_t *end) {
  uint8_t *start = io->out + io->out_size;
  armdiff__put(start, (uint32_t)(end - start - 4));
  io->out_size += (uint32_t)(end - start);
}

static inline uint8_t *armdiff__put_text(uint8_t *at, const char *text) {
  size_t length = strlen(text);
  uint32_t size = length < 4 * ARMDIFF__TEXT ? (uint32_t)length : 4 * ARMDIFF__TEXT;
  at = armdiff__put(at, size);
  memset(at, 0, armdiff__padded(size));
  memcpy(at, text, size);
  return at + armdiff__padded(size);
}

static inline void armdiff__send_text(armdiff__io *io, uint8_t *at, const char *text) {
  armdiff__send(io, armdiff__put_text(at, text));
}

static inline uint8_t *armdiff__begin(armdiff__io *io, uint32_t kind) {
  return armdiff__put(io->out + io->out_size + 4, kind);
}

static inline void armdiff__send_stateless(armdiff__io *io, int outcome, const char *why) {
  armdiff__send_text(io, armdiff__put(armdiff__begin(io, ARMDIFF__STATELESS), (uint32_t)outcome), why ? why : "");
}

static inline uint32_t *armdiff__place(armdiff__worker *w, const char *name) {
  static const char *const modes[] = {"usr", "fiq", "irq", "svc", "abt", "und"};
  static const char *const banked[] = {"r8", "r9", "r10", "r11", "r12", "sp", "lr", "spsr"};
#define ARMDIFF_FIELD(key) \
  if (!strcmp(name, #key)) return &w->c.key;
  ARMDIFF_SYSTEM(ARMDIFF_FIELD)
#undef ARMDIFF_FIELD
  if (!strcmp(name, "cpsr")) return &w->cpsr;
  if (!strcmp(name, "spsr")) return &w->spsr;
  if (!strcmp(name, "ipsr")) return &w->ipsr;
  const char *mode = strchr(name, '_');
  for (int b = 0; mode && b < ARMDIFF_BANKS; b++)
    for (int n = 0; n < 8 && !strcmp(mode + 1, modes[b]); n++)
      if (strlen(banked[n]) == (size_t)(mode - name) && !strncmp(name, banked[n], strlen(banked[n])))
        return n == 7 ? &w->c.banks[b].spsr : &w->c.banks[b].r[8 + n];
  return NULL;
}

/* Reads the head of a batch, and tells armdiff which of its state the answers will have. */
static inline void armdiff__bind(armdiff__io *io, armdiff__worker *w) {
  char reports[4 * ARMDIFF__TEXT] = "isa itstate endianstate fpscr memory d0 d1 d2 d3 d4 d5 d6 d7 d8 d9 d10 d11 d12 d13 d14 "
                                    "d15 d16 d17 d18 d19 d20 d21 d22 d23 d24 d25 d26 d27 d28 d29 d30 d31";
  size_t length = strlen(reports);
  uint32_t size = armdiff__word(io->in, 3);
  w->width = armdiff__word(io->in, 1);
  if (size >= sizeof w->text || w->width > ARMDIFF__WORDS) {
    fputs("armdiff.h is too old for this armdiff: copy it afresh\n", stderr);
    exit(1);
  }
  memcpy(w->text, io->in + 16, size);
  w->text[size] = 0;
  char *name = w->text;
  for (uint32_t i = ARMDIFF__USER; i < w->width; i++) {
    name += strcspn(name, " ");
    if (*name) *name++ = 0;
    w->names[i] = name;
  }
  for (uint32_t i = ARMDIFF__USER; i < w->width; i++) {
    w->places[i] = armdiff__place(w, w->names[i]);
    if (w->places[i] && length + 32 < sizeof reports) length += (size_t)snprintf(reports + length, 32, " %s", w->names[i]);
  }
  w->m_profile = (armdiff__word(io->in, 2) & 2) != 0;
  w->omitted = armdiff__word(io->in, 2) & 4 ? 64 : 0;
  if (strcmp(w->cpu, w->text)) memset(w->code, 0, 8);
  snprintf(w->cpu, sizeof w->cpu, "%.63s", w->text);
  armdiff__send_text(io, armdiff__begin(io, ARMDIFF__REPORTS), reports);
}

/* Adds the page of an address, if it is new. All pages are still zeros. NULL if there are too many. */
static inline armdiff_page *armdiff__map(armdiff_case *c, uint32_t address, int writable) {
  armdiff_page *page = armdiff_page_at(c, address);
  if (page || c->page_count == ARMDIFF__PAGES) return page;
  for (page = c->pages + c->page_count++; page > c->pages && page[-1].address > address; page--)
    page->address = page[-1].address, page->writable = page[-1].writable;
  page->address = address & ~(uint32_t)(ARMDIFF_PAGE_SIZE - 1);
  page->writable = writable;
  return page;
}

/* Puts code in its pages, or with NULL takes it out. */
static inline void armdiff__lay(armdiff_case *c, uint32_t start, uint32_t size, const uint8_t *code) {
  for (uint32_t done = 0, part; done < size; done += part) {
    uint32_t offset = (start + done) % ARMDIFF_PAGE_SIZE;
    uint8_t *at = armdiff_page_at(c, start + done)->bytes + offset;
    part = size - done < ARMDIFF_PAGE_SIZE - offset ? size - done : ARMDIFF_PAGE_SIZE - offset;
    if (code) memcpy(at, code + done, part);
    else memset(at, 0, part);
  }
}

/* Fills the struct from a case. Returns why that cannot be done, or NULL. */
static inline const char *armdiff__load(armdiff__worker *w, const uint8_t *in) {
  static const uint32_t modes[] = {0x10, 0x11, 0x12, 0x13, 0x17, 0x1b};
  armdiff_case *c = &w->c;
  const int writable = armdiff__word(in, 1) & 1;
  const uint32_t size = armdiff__word(in, 7);
  const uint8_t *record = in + 32 + armdiff__padded(size), *lines = record + 4 * (w->width - w->omitted + 1);
  const uint8_t *lines_end = lines + (4 + ARMDIFF__LINE) * armdiff__word(record, w->width - w->omitted);
  memset(c, 0, sizeof *c);
  c->cpu = w->cpu;
  c->limit = armdiff__word(in, 2);
  c->start = armdiff__word(in, 6);
  c->end = c->start + size;
  c->pages = w->pages;
  c->accesses = w->accesses;
  for (uint32_t done = 0; done < size; done += ARMDIFF_PAGE_SIZE - (c->start + done) % ARMDIFF_PAGE_SIZE)
    armdiff__map(c, c->start + done, writable);
  armdiff__map(c, armdiff__word(in, 3), 1)->writable = 1;
  for (const uint8_t *line = lines; line < lines_end; line += 4 + ARMDIFF__LINE)
    if (!armdiff__map(c, armdiff__word(line, 0), 1)) return "the case has more pages of memory than armdiff.h holds";
  for (const uint8_t *line = lines; line < lines_end; line += 4 + ARMDIFF__LINE) {
    const uint32_t address = armdiff__word(line, 0);
    memcpy(armdiff_page_at(c, address)->bytes + address % ARMDIFF_PAGE_SIZE, line + 4, ARMDIFF__LINE);
  }
  armdiff__lay(c, c->start, size, in + 32);

  for (size_t n = 0; n < 16; n++) c->r[n] = armdiff__word(record, n);
  for (size_t n = 0; n < 64 - w->omitted; n++) c->s[n] = armdiff__word(record, ARMDIFF__VECTORS + n);
  for (int b = 0; b < ARMDIFF_BANKS; b++) c->banks[b].mode = modes[b], c->banks[b].first = b < 2 ? 8 : 13;
  c->fpscr = armdiff__word(record, ARMDIFF__FPSCR);
  c->privileged = w->width > ARMDIFF__USER;
  w->cpsr = modes[0], w->ipsr = 0;
  for (uint32_t i = ARMDIFF__USER; i < w->width; i++) {
    const uint32_t word = armdiff__word(record, i - w->omitted);
    if (w->places[i]) *w->places[i] = word;
    else if (word && strcmp(w->names[i], "-")) {
      snprintf(w->why, sizeof w->why, "the case sets %.32s, which this armdiff.h is too old to know", w->names[i]);
      return w->why;
    }
  }
  const uint32_t execution = armdiff__word(record, ARMDIFF__EXECUTION);
  c->thumb = (execution & ARMDIFF__A_T) != 0;
  c->psr = armdiff__word(record, ARMDIFF__APSR) |
           (w->m_profile ? (execution & ARMDIFF__IT) | (c->thumb ? ARMDIFF__M_T : 0) | w->ipsr : execution | w->cpsr);

  const int fits = 8 + size <= sizeof w->code;
  c->new_code = !fits || memcmp(w->code, in + 24, 8 + size) != 0;
  if (fits && !writable) memcpy(w->code, in + 24, 8 + size);
  else memset(w->code, 0, 8);
  return NULL;
}

/* Brings the current mode's bank, and the words that repeat the PSR, up to date. */
static inline void armdiff__mirror(armdiff__worker *w) {
  armdiff_case *c = &w->c;
  armdiff_bank *bank = c->banks;
  for (int b = 1; b < ARMDIFF_BANKS; b++)
    if (c->banks[b].mode == (c->psr & 0x1f)) bank = &c->banks[b];
  for (int n = 8; n < 15; n++) (n < bank->first ? c->banks : bank)->r[n] = c->r[n];
  w->cpsr = c->psr;
  w->spsr = bank == c->banks ? 0 : bank->spsr;
  w->ipsr = c->psr & 0x1ff;
}

static inline uint8_t *armdiff__put_section(uint8_t *at, uint32_t kind, const uint32_t *words, uint32_t count) {
  at = armdiff__put(armdiff__put(at, kind), count);
  for (uint32_t i = 0; i < count; i++) at = armdiff__put(at, words[i]);
  return at;
}

/* What follows the final state. */
static inline uint8_t *armdiff__put_sections(uint8_t *at, const armdiff__io *io, const armdiff_case *c) {
  const uint32_t typed[] = {c->n_cycles, c->s_cycles, c->i_cycles};
  const int by_type = (typed[0] | typed[1] | typed[2]) != 0;
  if (io->reports_accesses) at = armdiff__put_section(at, ARMDIFF__ACCESSES, c->accesses, 2 * c->access_count);
  if (io->reports_cycles) at = armdiff__put_section(at, ARMDIFF__CYCLES, by_type ? typed : &c->cycles, by_type ? 3 : 1);
  if (!c->unknown) return at;
  uint8_t *end = armdiff__put_text(at + 8, c->unknown);
  armdiff__put(armdiff__put(at, ARMDIFF__UNKNOWN), (uint32_t)(end - at - 8) / 4);
  return end;
}

/* Takes the lines that are not all zero out of a part of a page. Few are, so large parts are ruled out first. */
static inline uint8_t *armdiff__put_lines(uint8_t *at, armdiff_page *page, uint32_t offset, uint32_t size) {
  static const uint8_t zeros[ARMDIFF_PAGE_SIZE] = {0};
  const uint32_t part = size > 16 * ARMDIFF__LINE ? 16 * ARMDIFF__LINE : ARMDIFF__LINE;
  if (!memcmp(page->bytes + offset, zeros, size)) return at;
  if (size > ARMDIFF__LINE) {
    for (uint32_t done = 0; done < size; done += part) at = armdiff__put_lines(at, page, offset + done, part);
    return at;
  }
  memcpy(armdiff__put(at, page->address + offset), page->bytes + offset, ARMDIFF__LINE);
  memset(page->bytes + offset, 0, ARMDIFF__LINE);
  return at + 4 + ARMDIFF__LINE;
}

static inline void armdiff__send_state(armdiff__io *io, armdiff__worker *w, int outcome) {
  armdiff_case *c = &w->c;
  uint8_t *at = armdiff__begin(io, ARMDIFF__STATE);
  const uint32_t set = w->m_profile ? (c->psr & ARMDIFF__M_T ? ARMDIFF__A_T : 0) : c->psr & (ARMDIFF__A_T | ARMDIFF__A_E);
  armdiff__mirror(w);
  for (int n = 0; n < 16; n++) at = armdiff__put(at, c->r[n]);
  at = armdiff__put(at, c->psr & ARMDIFF__FLAGS);
  at = armdiff__put(at, (c->psr & ARMDIFF__IT) | set);
  at = armdiff__put(at, (uint32_t)outcome);
  at = armdiff__put(at, c->fpscr);
  for (uint32_t n = 0; n < 64 - w->omitted; n++) at = armdiff__put(at, c->s[n]);
  for (uint32_t i = ARMDIFF__USER; i < w->width; i++) at = armdiff__put(at, w->places[i] ? *w->places[i] : 0);
  uint8_t *count = at;
  at += 4;
  for (int i = 0; i < c->page_count; i++) at = armdiff__put_lines(at, &c->pages[i], 0, ARMDIFF_PAGE_SIZE);
  armdiff__put(count, (uint32_t)(at - count - 4) / (4 + ARMDIFF__LINE));
  armdiff__send(io, armdiff__put_sections(at, io, c));
}

static inline void armdiff__answer(armdiff__io *io, armdiff__worker *w, armdiff_run run) {
  const uint8_t *in = io->in + io->next;
  io->next += 4 + armdiff__word(in, 0);
  io->left--;
  const char *obstacle = armdiff__load(w, in);
  if (obstacle) w->c.why = obstacle;
  else io->running = ++io->cases | 1u << 31;
  const int outcome = obstacle ? ARMDIFF_UNSUPPORTED : run(&w->c);
  if (outcome >= ARMDIFF_TIMEOUT && outcome <= ARMDIFF_UNSUPPORTED) {
    armdiff__send_stateless(io, outcome, w->c.why);
    memset(w->pages, 0, (size_t)w->c.page_count * sizeof *w->pages);
  } else {
    armdiff__lay(&w->c, armdiff__word(in, 6), armdiff__word(in, 7), NULL);
    armdiff__send_state(io, w, outcome);
  }
  io->running = 0;
}

static inline int64_t armdiff__milliseconds(void) {
#ifdef _WIN32
  return 0;
#else
  struct timeval now;
  gettimeofday(&now, NULL);
  return (int64_t)now.tv_sec * 1000 + now.tv_usec / 1000;
#endif
}

/* Answers cases until the input ends, starting with the rest of a batch that a crash cut short. */
static inline int armdiff__serve(armdiff__io *io, armdiff_run run, int watched) {
  armdiff__worker *w = (armdiff__worker *)calloc(1, sizeof *w);
  uint8_t size[4];
  while (w) {
    if (io->left == 0) {
      if (!armdiff__read(size, 4) || armdiff__word(size, 0) > sizeof io->in) break;
      if (!armdiff__read(io->in, armdiff__word(size, 0))) break;
      io->left = armdiff__word(io->in, 0);
      io->next = 16 + armdiff__padded(armdiff__word(io->in, 3));
    }
    armdiff__bind(io, w);
    /* Unwatched, the first case without an answer is all that tells armdiff which one crashed. */
    const int careful = !watched || armdiff__word(io->in, 2) & 1;
    for (int64_t flushed = armdiff__milliseconds(); io->left > 0;) {
      armdiff__answer(io, w, run);
      const int64_t now = armdiff__milliseconds();
      if (careful || io->out_size >= ARMDIFF__FLUSH_BYTES || (uint64_t)(now - flushed) >= ARMDIFF__FLUSH_MS)
        armdiff__flush(io), flushed = now;
    }
    armdiff__flush(io);
  }
  const int status = w ? 0 : 1;
  free(w);
  return status;
}

#ifndef _WIN32
/* Passes on what a worker prints until it has ended. What the case that killed it printed is left in `words` instead. */
static inline int armdiff__watch(armdiff__io *io, pid_t worker, int log, char *words) {
  size_t size = 0, shown = 0;
  uint32_t speaker = 0;
  int status = 0, ended = 0;
  for (;;) {
    struct pollfd ready = {log, POLLIN, 0};
    char more[ARMDIFF__TEXT / 2];
    const int speaks = poll(&ready, 1, ended ? 0 : 100) > 0;
    const long got = speaks ? (long)read(log, more, sizeof more) : 0;
    if (speaks ? got <= 0 : ended) break;
    /* A process that it has started may hold the pipe open. */
    if (!speaks && (ended = waitpid(worker, &status, WNOHANG) == worker)) continue;
    const uint32_t running = io->running;
    const size_t kept = running != speaker ? 0 : size + (size_t)got >= ARMDIFF__TEXT ? sizeof more - 1 : size;
    if (!speaks || kept < size) armdiff__write(2, words + shown, size - shown), shown = size;
    memmove(words, words + size - kept, kept);
    memcpy(words + kept, more, (size_t)got);
    shown -= shown ? size - kept : 0;
    size = kept + (size_t)got;
    speaker = running;
  }
  while (!ended && waitpid(worker, &status, 0) < 0 && errno == EINTR) continue;
  if (!io->running || io->running != speaker) armdiff__write(2, words + shown, size - shown), size = 0;
  while (size > 0 && (words[size - 1] == '\n' || words[size - 1] == ' ')) size--;
  words[size] = 0;
  return status;
}

static inline void armdiff__ending(char *text, size_t size, const char *name, int status, const char *words) {
  static const int signals[] = {SIGSEGV, SIGABRT, SIGBUS, SIGILL, SIGFPE, SIGTRAP, SIGKILL, SIGTERM};
  static const char *const names[] = {"SEGV", "ABRT", "BUS", "ILL", "FPE", "TRAP", "KILL", "TERM"};
  char how[40];
  if (WIFSIGNALED(status)) snprintf(how, sizeof how, "was ended by SIG%d", WTERMSIG(status));
  else snprintf(how, sizeof how, "exited with status %d", WEXITSTATUS(status));
  for (size_t i = 0; i < sizeof signals / sizeof *signals; i++)
    if (WIFSIGNALED(status) && WTERMSIG(status) == signals[i]) snprintf(how, sizeof how, "was ended by SIG%s", names[i]);
  snprintf(text, size, "%.64s %s%s%s", name ? name : "it", how, *words ? ": " : "", words);
}

/* Cases run in a fork of this process, so that after a crash the next one finds the emulator ready. */
static inline int armdiff__supervise(armdiff__io *io, const armdiff_adapter *adapter, armdiff_run run) {
  for (;;) {
    char words[ARMDIFF__TEXT], ending[ARMDIFF__TEXT + 128];
    int log[2];
    const pid_t worker = pipe(log) == 0 ? fork() : -1;
    if (worker < 0) return perror("armdiff.h: fork"), 1;
    if (worker == 0) {
      const struct rlimit no_core = {0, 0};
      setrlimit(RLIMIT_CORE, &no_core);
      dup2(log[1], 1), dup2(log[1], 2), close(log[0]), close(log[1]);
      exit(armdiff__serve(io, run, 1));
    }
    close(log[1]);
    const int status = armdiff__watch(io, worker, log[0], words);
    close(log[0]);
    armdiff__ending(ending, sizeof ending, adapter->name, status, words);
    if (!io->running) return status == 0 ? 0 : (fprintf(stderr, "%s\n", ending), 1);
    io->running = 0;
    armdiff__send_stateless(io, ARMDIFF_CRASH, ending);
    armdiff__flush(io);
  }
}

static inline armdiff__io *armdiff__shared(void) {
#ifdef MAP_ANON
  void *memory = mmap(NULL, sizeof(armdiff__io), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANON, -1, 0);
#else /* as under -std=c99 */
  const int zero = open("/dev/zero", O_RDWR);
  void *memory = mmap(NULL, sizeof(armdiff__io), PROT_READ | PROT_WRITE, MAP_SHARED, zero, 0);
  close(zero);
#endif
  return memory == MAP_FAILED ? NULL : (armdiff__io *)memory;
}
#endif

static inline void armdiff__say(int to, const char *text) { armdiff__write(to, text, strlen(text)); }

static inline void armdiff__quote(int to, const char *text, size_t size) {
  armdiff__say(to, "\"");
  for (size_t i = 0; i < size; i++) {
    char escape[8];
    const int plain = (unsigned char)text[i] >= ' ' && text[i] != '"' && text[i] != '\\';
    snprintf(escape, sizeof escape, plain ? "%c" : "\\u%04x", (unsigned char)text[i]);
    armdiff__say(to, escape);
  }
  armdiff__say(to, "\"");
}

/* One field of the greeting: a text, or with `brackets` its words as a list or as an object. */
static inline void armdiff__field(int to, const char *key, const char *value, const char *brackets) {
  if (!value || !*value) return;
  armdiff__say(to, ",\""), armdiff__say(to, key), armdiff__say(to, "\":");
  if (!brackets) {
    armdiff__quote(to, value, strlen(value));
    return;
  }
  armdiff__write(to, brackets, 1);
  for (const char *comma = ""; *(value += strspn(value, " ")); value += strcspn(value, " "), comma = ",") {
    const int object = *brackets == '{', declined = object && *value == '-';
    armdiff__say(to, comma);
    armdiff__quote(to, value + declined, strcspn(value + declined, " "));
    if (object) armdiff__say(to, declined ? ":false" : ":true");
  }
  armdiff__write(to, brackets + 1, 1);
}

/* Greets, and returns whether armdiff went over to binary batches. */
static inline int armdiff__greet(int to, const armdiff_adapter *adapter) {
  armdiff__say(to, "{\"backend\":{\"binary\":1,\"omitsVectors\":true");
  armdiff__field(to, "name", adapter->name, NULL);
  armdiff__field(to, "version", adapter->version, NULL);
  armdiff__field(to, "ram", adapter->ram, NULL);
  armdiff__field(to, "cpus", adapter->cpus, "[]");
  armdiff__field(to, "lacks", adapter->lacks, "[]");
  armdiff__field(to, "has", adapter->has, "[]");
  armdiff__field(to, "ignore", adapter->ignore, "[]");
  armdiff__field(to, "shapes", adapter->shapes, "{}");
  char runs[24];
  snprintf(runs, sizeof runs, ",\"runs\":%u", adapter->runs);
  if (adapter->runs) armdiff__say(to, runs);
  armdiff__say(to, "}}\n");
  for (;;) {
    char line[16] = "", next = 0;
    for (size_t size = 0; next != '\n'; size++) {
      if (!armdiff__read(&next, 1)) return 0;
      if (size < sizeof line - 1) line[size] = next;
    }
    if (!strcmp(line, "{\"binary\":1}\n")) return 1;
    armdiff__say(to, "{\"error\":\"this adapter speaks binary batches, which need armdiff 0.2.0 or later\"}\n");
  }
}

static inline armdiff__io *armdiff__open(armdiff__io *io, const armdiff_adapter *adapter, int output) {
  io->output = output;
  io->reports_accesses = adapter->reports && strstr(adapter->reports, "accesses");
  io->reports_cycles = adapter->reports && strstr(adapter->reports, "cycles");
  return io;
}

static inline int armdiff_main(const armdiff_adapter *adapter, armdiff_run run) {
  if (isatty(0)) return fputs("This is an adapter. Try: armdiff doctor --target cmd:THIS-PROGRAM\n", stderr), 2;
  /* From here on, what the emulator prints goes to standard error, and at once. */
  const int output = dup(1);
  dup2(2, 1);
  fflush(NULL);
  setvbuf(stdout, NULL, _IONBF, 0);
#ifdef _WIN32
  _setmode(0, _O_BINARY), _setmode(output, _O_BINARY);
#endif
  if (!armdiff__greet(output, adapter)) return 0;
#ifndef _WIN32
  const char *no_fork = getenv("ARMDIFF_NO_FORK");
  armdiff__io *shared = adapter->no_fork || (no_fork && *no_fork) ? NULL : armdiff__shared();
  if (shared) return armdiff__supervise(armdiff__open(shared, adapter, output), adapter, run);
#endif
  armdiff__io *io = (armdiff__io *)calloc(1, sizeof *io);
  const int status = io ? armdiff__serve(armdiff__open(io, adapter, output), run, 0) : 1;
  free(io);
  return status;
}

#if !defined(_WIN32) && !defined(__cplusplus)
FILE *fdopen(int, const char *); /* which -std=c99 hides */
#endif

static inline void armdiff__trace_write(armdiff_trace *t, const uint8_t *start, const uint8_t *end) {
  if (!t->last.is_open) {
    uint8_t header[64] = "ARMDIFFT";
    if (!t->file) t->file = fdopen(dup(1), "wb"), dup2(2, 1);
    if (!t->file) perror("armdiff.h: standard output"), exit(1);
#ifdef _WIN32
    _setmode(_fileno(t->file), _O_BINARY);
#endif
    armdiff__put(armdiff__put(header + 8, 1), t->blocks != 0);
    snprintf((char *)header + 16, 48, "%.47s", t->cpu ? t->cpu : "");
    fwrite(header, 1, sizeof header, t->file);
    t->last.is_open = 1;
  }
  fwrite(start, 1, (size_t)(end - start), t->file);
}

/* Returns `start` where no FP register has changed. */
static inline uint8_t *armdiff__trace_fp(armdiff_trace *t, uint8_t *start) {
  uint32_t changed[2] = {0, 0};
  uint8_t *at = start + 12;
  for (unsigned n = 0; n < t->s_count && n < 64; n++) {
    if (t->last.has_fp && t->s[n] == t->last.s[n]) continue;
    changed[n / 32] |= 1u << n % 32;
    at = armdiff__put(at, t->last.s[n] = t->s[n]);
  }
  if (t->last.has_fp && at == start + 12 && *t->fpscr == t->last.fpscr) return start;
  t->last.has_fp = 1;
  armdiff__put(armdiff__put(armdiff__put(start, t->last.fpscr = *t->fpscr), changed[0]), changed[1]);
  return at;
}

static inline void armdiff_trace_step(armdiff_trace *t, const uint32_t *r, uint32_t psr, uint32_t word) {
  uint8_t record[4 * 87], *at = record + 4;
  uint32_t head = 0;
  for (int n = 0; n < 17; n++) {
    const uint32_t value = n < 16 ? r[n] : psr;
    if (value != t->last.r[n]) head |= 1u << n, at = armdiff__put(at, t->last.r[n] = value);
  }
  if (t->spsr) head |= 1u << 17, at = armdiff__put(at, *t->spsr);
  if (word) head |= 1u << 18, at = armdiff__put(at, word);
  const uint8_t *end = t->s && t->fpscr ? armdiff__trace_fp(t, at) : at;
  armdiff__put(record, head | (uint32_t)(end != at) << 19);
  armdiff__trace_write(t, record, end);
}

static inline void armdiff_trace_access(armdiff_trace *t, uint32_t flags, uint32_t address, uint32_t size, uint32_t value) {
  uint8_t record[12];
  armdiff__put(record, 1u << 31 | (flags & ((uint32_t)ARMDIFF_WRITE | (uint32_t)ARMDIFF_FETCH)) | size);
  armdiff__trace_write(t, record, armdiff__put(armdiff__put(record + 4, address), value));
}

#endif

/*
 * The guest runner for Arm Linux: reads streams and cases on standard input, runs them, and writes their final
 * states on standard output. It first moves to an address that the host picks at random and unmaps all else, so
 * that a case finds nothing but its own pages. It has no globals, which is what lets it move.
 */
#define BUFFER_WORDS 49152
#include "../channel.h"
#include "../data-page.h"

#pragma GCC visibility push(hidden)
extern u32 image_start[], image_end[], enter_by_signal[];
void enter_case(u32 *initial, u32 *result, u32 features, u32 way_in);
_Noreturn void leave_case(void);
_Noreturn void move_to(u32 features, u32 function, void *stack);
int system_call(u32 a, u32 b, u32 c, u32 d, u32 e, u32 f, u32 number);
void return_from_signal(void);

enum {
  SYS_READ = 3, SYS_WRITE = 4, SYS_SETRLIMIT = 75, SYS_MUNMAP = 91, SYS_SETITIMER = 104, SYS_MPROTECT = 125,
  SYS_PRCTL = 172, SYS_SIGACTION = 174, SYS_SIGALTSTACK = 186, SYS_MMAP = 192, SYS_EXIT = 248,
  SYS_CACHEFLUSH = 0xf0002,
};
enum { SIGILL = 4, SIGTRAP = 5, SIGBUS = 7, SIGFPE = 8, SIGKILL = 9, SIGSEGV = 11, SIGPROF = 27 };
enum { READ_WRITE = 3, READ_EXECUTE = 5, FIXED_ANONYMOUS = 0x32, EINTR = 4 };
enum { EXIT_DONE = 0, EXIT_NO_MEMORY = 70, EXIT_NO_OUTPUT = 71, EXIT_OWN_FAULT = 72 };

/* A case that is still running at its second tick of this much CPU time is endless. */
#define TICK_MICROSECONDS 200000
/* The ways into a case, as entry.S has them. */
enum { BY_LOAD, BY_SIGNAL, BY_STUB };
/* LDM r0, {r0, r1} in T32. */
#define ENTRY_STUB 0xc803
/* Where the registers lie in a ucontext. */
#define CONTEXT_REGISTERS 8

/* All that the runner writes. It ends where the image starts. */
struct runner {
  /* If a case's SP happens to lie in the signal stack, the frame goes below that SP, and so perhaps into the spill. */
  u32 stack[1024], spill[2048], signal_stack[8192];
  struct channel channel;
  struct stream stream;
  u32 *volatile initial; /* null between cases */
  volatile u32 ticks;
  u32 entry_words[3]; /* entry.S */
};
#define RUNNER ((struct runner *)((u32)image_start - sizeof(struct runner)))
#define ROUND_UP(size) (((size) + PAGE_SIZE - 1) & -PAGE_SIZE)

static int call(u32 number, u32 a, u32 b, u32 c) { return system_call(a, b, c, 0, 0, 0, number); }

static _Noreturn void quit(u32 status) {
  for (;;) call(SYS_EXIT, status, 0, 0);
}

static void map(u32 address, u32 size) {
  if ((u32)system_call(address, size, READ_WRITE, FIXED_ANONYMOUS, -1, 0, SYS_MMAP) != address) quit(EXIT_NO_MEMORY);
}

static void protect(u32 address, u32 size, u32 access) {
  if (call(SYS_MPROTECT, address, size, access)) quit(EXIT_NO_MEMORY);
}

static void seal(u32 address, u32 size) {
  protect(address, size, READ_EXECUTE);
  call(SYS_CACHEFLUSH, address, address + size, 0);
}

static u32 read_some(u32 address, u32 size) {
  int got;
  while ((got = call(SYS_READ, 0, address, size)) == -EINTR) {}
  if (got <= 0) quit(EXIT_DONE);
  return got;
}

static u32 write_some(u32 address, u32 size) {
  int put = call(SYS_WRITE, 1, address, size);
  if (put <= 0 && put != -EINTR) quit(EXIT_NO_OUTPUT);
  return put > 0 ? put : 0;
}

/* Linux also sends SIGTRAP for the three UDF words that debuggers use as breakpoints. */
static int is_bkpt(u32 pc, u32 psr) {
  return psr & T_BIT ? *(unsigned short *)pc >> 8 == 0xbe : (*(u32 *)pc & 0x0ff000f0) == 0x01200070;
}

static void on_signal(int signal, void *info, u32 *context) {
  struct runner *r = RUNNER;
  u32 *registers = context + CONTEXT_REGISTERS, *initial = r->initial, *result = r->channel.output_end;
  u32 pc = registers[PC], psr = registers[APSR];
  (void)info;
  if (signal == SIGPROF) {
    if (!initial || pc - r->stream.start >= r->stream.size || ++r->ticks < 2) return;
  } else if (!initial) {
    quit(EXIT_OWN_FAULT);
  } else if (pc == (u32)enter_by_signal) {
    copy_words(registers, initial, PC);
    registers[PC] = initial[PC] & ~1;
    registers[APSR] = (psr & ~(APSR_BITS | EXECUTION_BITS)) | initial[APSR] | initial[EXECUTION];
    return;
  }
  copy_words(result, registers, APSR + 1);
  result[EXECUTION] = psr & EXECUTION_BITS;
  if (pc - r->stream.start >= r->stream.size) result[OUTCOME] = OK;
  else if (signal == SIGPROF) result[OUTCOME] = TIMEOUT;
  else if (signal == SIGSEGV) result[OUTCOME] = MEMORY_FAULT;
  else if (signal == SIGBUS) result[OUTCOME] = ALIGNMENT_FAULT;
  else result[OUTCOME] = signal == SIGTRAP && is_bkpt(pc, psr) ? BREAKPOINT : UNDEFINED;
  leave_case();
}

static __attribute__((cold, noinline)) void catch_signals(struct runner *r) {
  u32 stack[3] = {(u32)r->signal_stack, 0, sizeof r->signal_stack};
  /* SA_NODEFER, as the handler leaves by a jump; SA_RESTART, SA_ONSTACK, SA_RESTORER, SA_SIGINFO. */
  u32 action[5] = {0, 0x5c000004};
  u32 timer[4] = {0, TICK_MICROSECONDS, 0, TICK_MICROSECONDS};
  u32 signals = 1 << SIGILL | 1 << SIGTRAP | 1 << SIGBUS | 1 << SIGFPE | 1 << SIGSEGV | 1 << SIGPROF;
  action[0] = (u32)on_signal;
  action[2] = (u32)return_from_signal;
  call(SYS_SIGALTSTACK, (u32)stack, 0, 0);
  for (u32 signal = 1; signal < 32; signal++) {
    if (signals >> signal & 1) system_call(signal, (u32)action, 0, 8, 0, 0, SYS_SIGACTION);
  }
  call(SYS_SETITIMER, 2, (u32)timer, 0);
}

/* Unmaps the loaded program, its first stack and the system's signal trampolines, and gives up what it can. */
static __attribute__((cold, noinline)) void isolate(void) {
  u32 low = (u32)RUNNER & -PAGE_SIZE, high = ROUND_UP((u32)image_end), none[2] = {0, 0};
  call(SYS_MUNMAP, 0x8000, low - 0x8000, 0);
  /* In steps, since a range that passes the end of user space is refused whole. */
  for (u32 at = high, next; at < 0xffff0000; at = next) {
    next = at < 0xff000000 ? (at + 0x1000000) & 0xff000000 : 0xffff0000;
    call(SYS_MUNMAP, at, next - at, 0);
  }
  call(SYS_PRCTL, 1 /* PR_SET_PDEATHSIG */, SIGKILL, 0);
  call(SYS_SETRLIMIT, 1 /* RLIMIT_FSIZE */, (u32)none, 0);
  call(SYS_SETRLIMIT, 4 /* RLIMIT_CORE */, (u32)none, 0);
  call(SYS_SETRLIMIT, 6 /* RLIMIT_NPROC */, (u32)none, 0);
  call(SYS_SETRLIMIT, 7 /* RLIMIT_NOFILE */, (u32)none, 0);
}

static void load_stream(struct runner *r) {
  struct stream *s = &r->stream, *next = (struct stream *)take(&r->channel, sizeof *s / 4);
  if (!next->image_words) {
    s->start = next->start, s->size = next->size, s->cases = next->cases;
    return;
  }
  if (next->pages == s->pages && next->pages_size == s->pages_size && next->filler == s->filler) {
    protect(s->pages, s->pages_size, READ_WRITE);
    fill(s->image, s->image_words, s->filler);
  } else {
    if (s->pages_size) call(SYS_MUNMAP, s->pages, s->pages_size, 0);
    map(next->pages, next->pages_size);
    fill(next->pages, next->pages_size / 4, next->filler);
  }
  copy_words((u32 *)s, (u32 *)next, sizeof *s / 4);
  copy_words((u32 *)s->image, take(&r->channel, s->image_words), s->image_words);
  seal(s->pages, s->pages_size);
}

/* As `take_case` where there is no need to read or write, without the calls, each of which QEMU has to look up. */
static inline u32 *take_waiting_case(struct channel *c) {
  u32 *initial = c->input + c->taken / 4, waiting = (c->filled - c->taken) / 4;
  if (waiting <= USER_WORDS || waiting < RECORD_WORDS(USER_WORDS, initial[USER_WORDS])) return 0;
  if (c->output_end + RECORD_WORDS(USER_WORDS, PAGE_LINES) > c->output + BUFFER_WORDS) return 0;
  c->taken += 4 * RECORD_WORDS(USER_WORDS, initial[USER_WORDS]);
  return initial;
}

static u32 way_in(const struct stream *s, u32 execution, u32 features) {
  if (execution & ~T_BIT) return BY_SIGNAL;
  if (!execution || features & HAS_V5) return BY_LOAD;
  return s->start != s->pages && ((unsigned short *)s->start)[-1] == ENTRY_STUB ? BY_STUB : BY_SIGNAL;
}

static void run_case(struct runner *r, u32 features, u32 data_page, int looks) {
  u32 *initial = take_waiting_case(&r->channel) ?: take_case(&r->channel, USER_WORDS);
  u32 *result = r->channel.output_end, execution = initial[EXECUTION];
  load_page(data_page, initial + USER_WORDS);
  if (!(features & HAS_D32)) {
    result[FPSCR] = initial[FPSCR];
#pragma GCC unroll 8
    for (int i = VECTORS; i < USER_WORDS; i += LINE_WORDS) *(struct line *)(result + i) = *(struct line *)(initial + i);
  }
  /* What holds if the stream runs off its end; a signal overwrites it. */
  result[PC] = r->stream.start + r->stream.size;
  result[EXECUTION] = execution;
  result[OUTCOME] = OK;
  if (execution & T_BIT) initial[PC] |= 1;
  r->ticks = 0;
  r->initial = initial;
  enter_case(initial, result, features, way_in(&r->stream, execution, features));
  r->initial = 0;
  result[APSR] &= APSR_BITS;
  result[USER_WORDS] = 0;
  r->channel.output_end = looks ? save_page(data_page, result + USER_WORDS) : result + RECORD_WORDS(USER_WORDS, 0);
}

static _Noreturn void serve(u32 features) {
  struct runner *r = RUNNER;
  u32 data_page = data_page_of(features);
  isolate();
  map(data_page, PAGE_SIZE);
  catch_signals(r);
  announce(&r->channel);
  r->channel.output[0] += features & -PAGE_SIZE;
  for (;;) {
    load_stream(r);
    u32 cases = r->stream.cases;
    for (u32 left = cases & ~LOOK_ONCE; left; left--) run_case(r, features, data_page, left == 1 || !(cases & LOOK_ONCE));
  }
}

/* The host's first two words: where the image is to lie, and the feature bits. */
__attribute__((cold)) _Noreturn void boot(void) {
  u32 hello[2], size = (u32)image_end - (u32)image_start, below = ROUND_UP(sizeof(struct runner));
  for (u32 got = 0; got < sizeof hello;) got += read_some((u32)hello + got, sizeof hello - got);
  map(hello[0] - below, below + ROUND_UP(size));
  copy_words((u32 *)hello[0], image_start, size / 4);
  seal(hello[0], ROUND_UP(size));
  struct runner *moved = (struct runner *)hello[0] - 1;
  move_to(hello[1], (u32)serve - (u32)image_start + hello[0], (void *)((u32)moved->spill & -8));
}

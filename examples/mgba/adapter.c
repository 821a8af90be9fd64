// An adapter for the ARM7TDMI of mGBA (https://mgba.io), on mGBA's own GBA bus, where rotated loads and LDM live.
//
//   cc -O2 -I include -o mgba-adapter examples/mgba/adapter.c -lmgba
//
// Run as `mgba-adapter --bus`, it reports data accesses and cycles too.
#include <mgba/flags.h> // first, as it decides what the structs hold

#include <mgba/core/core.h>
#include <mgba/core/log.h>
#include <mgba/core/version.h>
#include <mgba/gba/core.h>
#include <mgba/internal/arm/isa-inlines.h>
#include <mgba/internal/gba/gba.h>

#include "armdiff.h"

static struct ARMCore *cpu;
static uint8_t *ewram;
static armdiff_case *current;
static int outcome;

static void on_svc(struct ARMCore *core, int number) { outcome = ARMDIFF_SVC; }
static void on_breakpoint(struct ARMCore *core, int number) { outcome = ARMDIFF_BREAKPOINT; }
static void on_undefined(struct ARMCore *core, uint32_t word) { outcome = ARMDIFF_UNDEFINED; }
static void on_log(struct mLogger *logger, int category, enum mLogLevel level, const char *format, va_list values) {}

// The rest of the console stands still.
static void no_events(struct ARMCore *core) {
  current->cycles += core->cycles;
  core->cycles = 0;
  core->nextEvent = INT32_MAX / 2;
}

// A branch may leave the code for anywhere. The run ends there, so what mGBA prefetches does not matter.
static void (*set_region)(struct ARMCore *, uint32_t);
static void stay_in_ewram(struct ARMCore *core, uint32_t address) { set_region(core, BASE_WORKING_RAM); }

// With --bus, these stand between the CPU and mGBA's own bus, which charges each single access as nonsequential.
static struct ARMMemory bus;

#define WATCH(bits)                                                                                           \
  static uint32_t load##bits(struct ARMCore *core, uint32_t address, int *cycles) {                           \
    armdiff_access(current, ARMDIFF_READ | ARMDIFF_NONSEQUENTIAL, address, bits / 8);                         \
    return bus.load##bits(core, address, cycles);                                                             \
  }                                                                                                           \
  static void store##bits(struct ARMCore *core, uint32_t address, int##bits##_t value, int *cycles) {         \
    armdiff_access(current, ARMDIFF_WRITE | ARMDIFF_NONSEQUENTIAL, address, bits / 8);                        \
    bus.store##bits(core, address, value, cycles);                                                            \
  }
WATCH(8)
WATCH(16)
WATCH(32)

// The bus takes a whole list at once, so its words are worked out here: upwards from the lowest, or the PC's alone.
static void watch_list(uint32_t kind, uint32_t base, int list, enum LSMDirection direction) {
  const int count = __builtin_popcount(list);
  const uint32_t before = direction & LSM_B ? 4 : 0;
  const uint32_t lowest = direction & LSM_D ? base - 4 * count + 4 - before : base + before;
  for (int i = 0; i < (count ? count : 1); i++)
    armdiff_access(current, kind | (i ? ARMDIFF_SEQUENTIAL : ARMDIFF_NONSEQUENTIAL), lowest + 4 * i, 4);
}

static uint32_t load_list(struct ARMCore *core, uint32_t base, int list, enum LSMDirection direction, int *cycles) {
  watch_list(ARMDIFF_READ, base, list, direction);
  return bus.loadMultiple(core, base, list, direction, cycles);
}

static uint32_t store_list(struct ARMCore *core, uint32_t base, int list, enum LSMDirection direction, int *cycles) {
  watch_list(ARMDIFF_WRITE, base, list, direction);
  return bus.storeMultiple(core, base, list, direction, cycles);
}

static void watch_bus(struct GBAMemory *memory) {
  bus = cpu->memory;
  cpu->memory.load8 = load8, cpu->memory.load16 = load16, cpu->memory.load32 = load32;
  cpu->memory.store8 = store8, cpu->memory.store16 = store16, cpu->memory.store32 = store32;
  cpu->memory.loadMultiple = load_list, cpu->memory.storeMultiple = store_list;
  // armdiff counts cycles for memory without wait states.
  memory->waitstatesSeq16[REGION_WORKING_RAM] = memory->waitstatesNonseq16[REGION_WORKING_RAM] = 0;
  memory->waitstatesSeq32[REGION_WORKING_RAM] = memory->waitstatesNonseq32[REGION_WORKING_RAM] = 0;
}

// Pages are copied with memmove, since GCC's own code for memcpy is slower here than the library's.
static uint8_t *place_of(const armdiff_page *page) { return ewram + (page->address - BASE_WORKING_RAM); }

static void load(armdiff_case *c) {
  current = c;
  for (int i = 0; i < c->page_count; i++) memmove(place_of(&c->pages[i]), c->pages[i].bytes, ARMDIFF_PAGE_SIZE);
  for (const armdiff_bank *bank = c->banks; bank < c->banks + ARMDIFF_BANKS; bank++) {
    ARMSetPrivilegeMode(cpu, bank->mode);
    for (int n = bank->first; n < 15; n++) cpu->gprs[n] = bank->r[n];
    cpu->spsr.packed = bank->spsr;
  }
  cpu->cpsr.packed = c->psr;
  _ARMReadCPSR(cpu);
  memcpy(cpu->gprs, c->r, sizeof c->r);
  // mGBA's multiplies take C from the last shift, which must not be that of another case.
  cpu->shifterCarryOut = 0;
  c->thumb ? ThumbWritePC(cpu) : ARMWritePC(cpu);
  no_events(cpu);
  c->cycles = 0;
}

static void save(armdiff_case *c) {
  for (int i = 0; i < c->page_count; i++) memmove(c->pages[i].bytes, place_of(&c->pages[i]), ARMDIFF_PAGE_SIZE);
  for (int n = 0; n < 15; n++) c->r[n] = cpu->gprs[n];
  c->psr = cpu->cpsr.packed;
  for (armdiff_bank *bank = c->banks; c->privileged && bank < c->banks + ARMDIFF_BANKS; bank++) {
    ARMSetPrivilegeMode(cpu, bank->mode);
    for (int n = bank->first; n < 15; n++) bank->r[n] = cpu->gprs[n];
    bank->spsr = cpu->spsr.packed;
  }
}

// Between instructions, mGBA's R15 is one instruction ahead.
static uint32_t next_pc(void) { return cpu->gprs[ARM_PC] - _ARMInstructionLength(cpu); }

static int run(armdiff_case *c) {
  load(c);
  outcome = ARMDIFF_OK;
  for (uint32_t steps = 0; outcome == ARMDIFF_OK; steps++) {
    c->r[15] = next_pc();
    if (c->r[15] < c->start || c->r[15] >= c->end) break;
    if (steps == c->limit) return ARMDIFF_TIMEOUT;
    ARMRun(cpu);
  }
  // A privileged case goes on as far as the vector.
  if (c->privileged && (outcome == ARMDIFF_SVC || outcome == ARMDIFF_UNDEFINED)) {
    outcome == ARMDIFF_SVC ? ARMRaiseSWI(cpu) : ARMRaiseUndefined(cpu);
    c->vector = next_pc();
  }
  no_events(cpu);
  save(c);
  return outcome;
}

int main(int argc, char **argv) {
  const int with_bus = argc > 1 && !strcmp(argv[1], "--bus");
  static struct mLogger logger = {.log = on_log};
  mLogSetDefaultLogger(&logger);
  struct mCore *core = GBACoreCreate();
  core->init(core);
  mCoreInitConfig(core, NULL);
  core->reset(core);

  struct GBA *gba = core->board;
  gba->idleOptimization = IDLE_LOOP_IGNORE;
  ewram = (uint8_t *)gba->memory.wram;
  cpu = core->cpu;
  cpu->irqh.processEvents = no_events;
  cpu->irqh.swi16 = cpu->irqh.swi32 = on_svc;
  cpu->irqh.bkpt16 = cpu->irqh.bkpt32 = on_breakpoint;
  cpu->irqh.hitIllegal = cpu->irqh.hitStub = on_undefined;
  set_region = cpu->memory.setActiveRegion;
  cpu->memory.setActiveRegion = stay_in_ewram;
  if (with_bus) watch_bus(&gba->memory);

  armdiff_adapter adapter = {
      .name = "mgba",
      .version = projectVersion,
      .cpus = "arm7tdmi armv4t",
      .ram = "0x02000000:256K",
      .lacks = "memory-fault alignment-fault",
      .shapes = "changing -hot-loop", // an interpreter runs a loop's last turn as it does the first
      .reports = with_bus ? "accesses cycles" : NULL,
  };
  return armdiff_main(&adapter, run);
}

/* mgba-trace CARTRIDGE STEPS text|compact|binary: runs a cartridge on libmgba, and logs it to standard output. */
#include <mgba/flags.h>

#include <mgba/core/core.h>
#include <mgba/core/log.h>
#include <mgba/debugger/debugger.h>
#include <mgba/gba/core.h>
#include <mgba/internal/arm/arm.h>

#include "armdiff.h"

static void on_log(struct mLogger *logger, int category, enum mLogLevel level, const char *format, va_list values) {}

int main(int count, char **words) {
  static struct mLogger logger = {.log = on_log};
  static struct mDebugger debugger = {.type = DEBUGGER_CUSTOM};
  mLogSetDefaultLogger(&logger);
  struct mCore *core = GBACoreCreate();
  core->init(core);
  mCoreInitConfig(core, NULL);
  if (count < 4 || !mCoreLoadFile(core, words[1])) return 2;
  core->opts.skipBios = true;
  mDebuggerAttach(&debugger, core);
  core->reset(core);
  struct ARMCore *cpu = core->cpu;
  for (long steps = atol(words[2]); steps > 0; steps--) {
    const uint32_t size = cpu->cpsr.t ? 2 : 4;
    uint32_t r[18];
    memcpy(r, cpu->gprs, 64);
    if (words[3][0] == 't') {
      /* The debugger's `trace` command does just this. */
      char line[1024];
      size_t length = sizeof line;
      debugger.platform->trace(debugger.platform, line, &length);
      puts(line);
    } else if (words[3][0] == 'b') {
      r[15] += size, r[16] = cpu->cpsr.packed, r[17] = (r[16] & 15) % 15 ? cpu->spsr.packed : r[16];
      fwrite(r, 4, 18, stdout);
    } else {
      static armdiff_trace trace = {.cpu = "arm7tdmi"};
      armdiff_trace_step(&trace, r, cpu->cpsr.packed, cpu->prefetch[0]);
    }
    core->step(core);
  }
  return 0;
}

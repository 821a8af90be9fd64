// dynarmic-trace BINARY BLOCKS a32|t32 TICKS [accesses]: runs a flat binary at 0x10000, and logs it between runs.
#include <dynarmic/interface/A32/a32.h>

#include <algorithm>
#include <vector>

#include "armdiff.h"

using namespace Dynarmic;

armdiff_trace trace{.cpu = "armv7-a", .blocks = 1};

struct Machine : A32::UserCallbacks {
  std::vector<uint8_t> bytes = std::vector<uint8_t>(1 << 20);
  uint64_t ticks = 0;
  bool lists = false;

  template <class T> T Access(uint32_t flags, uint32_t address, T value) {
    if (address > bytes.size() - sizeof value) abort();
    if (flags == ARMDIFF_WRITE) memcpy(&bytes[address], &value, sizeof value);
    else memcpy(&value, &bytes[address], sizeof value);
    for (uint32_t at = 0; lists && at < sizeof value; at += 4)
      armdiff_trace_access(&trace, flags, address + at, std::min<uint32_t>(4, sizeof value), uint64_t(value) >> 8 * at);
    return value;
  }

#define MEMORY(n)                                                                                                \
  uint##n##_t MemoryRead##n(uint32_t address) override { return Access<uint##n##_t>(ARMDIFF_READ, address, 0); } \
  void MemoryWrite##n(uint32_t address, uint##n##_t value) override { Access(ARMDIFF_WRITE, address, value); }
  MEMORY(8) MEMORY(16) MEMORY(32) MEMORY(64)

  std::optional<uint32_t> MemoryReadCode(uint32_t address) override { return Access<uint32_t>(ARMDIFF_FETCH, address, 0); }
  void ExceptionRaised(uint32_t, A32::Exception) override { abort(); }
  void CallSVC(uint32_t) override { abort(); }
  void InterpreterFallback(uint32_t, size_t) override { abort(); }
  void AddTicks(uint64_t spent) override { ticks -= std::min(spent, ticks); }
  uint64_t GetTicksRemaining() override { return ticks; }
} machine;

int main(int count, char **words) {
  FILE *file = count < 5 ? nullptr : fopen(words[1], "rb");
  if (!file || !fread(&machine.bytes[0x10000], 1, 0x10000, file)) return 2;
  machine.lists = count > 5;
  A32::Jit jit({.callbacks = &machine, .arch_version = A32::ArchVersion::v7});
  jit.Regs()[13] = 0x90000, jit.Regs()[15] = 0x10000;
  jit.SetCpsr(words[3][0] == 't' ? 0x30 : 0x10);
  uint32_t fpscr;
  trace.fpscr = &fpscr, trace.s = jit.ExtRegs().data(), trace.s_count = 64;
  for (long blocks = atol(words[2]); blocks > 0; blocks--) {
    fpscr = jit.Fpscr();
    armdiff_trace_step(&trace, jit.Regs().data(), jit.Cpsr(), 0);
    machine.ticks = atol(words[4]);
    jit.Run();
  }
}

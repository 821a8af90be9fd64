// An adapter for dynarmic's A32 JIT. With --no-opt its optimisations are off, which tells whether a fault lies in one.
//
//   c++ -std=c++20 -O2 -I include -o dynarmic-adapter examples/dynarmic/adapter.cpp -ldynarmic
#include <dynarmic/interface/A32/a32.h>
#include <dynarmic/interface/A32/coprocessor.h>
#include <dynarmic/interface/exclusive_monitor.h>

#include <algorithm>
#include <map>
#include <string>

#include "armdiff.h"

using namespace Dynarmic;

#ifndef DYNARMIC_VERSION  // its headers do not say
#define DYNARMIC_VERSION "6.4.5"
#endif

constexpr uint32_t T_BIT = 0x20, IT_BITS = 0x0600fc00;

struct Machine : A32::UserCallbacks {
  A32::Jit *jit = nullptr;
  armdiff_case *c = nullptr;
  uint64_t ticks = 0;
  std::optional<int> outcome;
  std::map<uint32_t, uint32_t> it_at;

  bool InCode(uint32_t address) const { return address >= c->start && address < c->end; }

  void Stop(uint32_t pc, int how, const char *why = nullptr) {
    if (!outcome) outcome = InCode(pc) ? how : ARMDIFF_OK, c->r[15] = pc, c->why = why;
    jit->HaltExecution();
  }

  template <class T> T Read(uint32_t address) {
    T value = 0;
    for (uint32_t i = 0; i < sizeof(T); i++)
      if (auto *page = armdiff_page_at(c, address + i)) value |= T(page->bytes[address + i - page->address]) << 8 * i;
    return value;
  }

  template <class T> bool Write(uint32_t address, T value) {
    for (uint32_t i = 0; i < sizeof(T); i++)
      if (auto *page = armdiff_page_at(c, address + i)) page->bytes[address + i - page->address] = value >> 8 * i;
    return true;
  }

#define MEMORY(n)                                                                                               \
  uint##n##_t MemoryRead##n(uint32_t address) override { return Read<uint##n##_t>(address); }                   \
  void MemoryWrite##n(uint32_t address, uint##n##_t value) override { Write(address, value); }                  \
  bool MemoryWriteExclusive##n(uint32_t address, uint##n##_t value, uint##n##_t) override { return Write(address, value); }
  MEMORY(8) MEMORY(16) MEMORY(32) MEMORY(64)

  // A block ends where the code does: a fetch outside it faults. Words are fetched whole, so a halfword outside it
  // is a BKPT, which unlike UDF no IT block can skip.
  std::optional<uint32_t> MemoryReadCode(uint32_t address) override {
    if (!InCode(address) && !InCode(address + 2)) return std::nullopt;
    auto half = [&](uint32_t at) -> uint32_t { return InCode(at) ? Read<uint16_t>(at) : 0xbe00; };
    return half(address) | half(address + 2) << 16;
  }

  void ExceptionRaised(uint32_t pc, A32::Exception exception) override {
    Stop(pc, exception == A32::Exception::Breakpoint ? ARMDIFF_BREAKPOINT : ARMDIFF_UNDEFINED);
  }
  void CallSVC(uint32_t) override { Stop(jit->Regs()[15] - (jit->Cpsr() & T_BIT ? 2 : 4), ARMDIFF_SVC); }
  void InterpreterFallback(uint32_t pc, size_t) override {
    Stop(pc, ARMDIFF_UNSUPPORTED, "dynarmic leaves this instruction to an interpreter");
  }
  void AddTicks(uint64_t spent) override { ticks -= std::min(spent, ticks); }
  uint64_t GetTicksRemaining() override { return ticks; }

  // When it stops, dynarmic has moved the IT state on already. So this notes, as the code is translated, what state
  // each instruction leaves for the next.
  void PreCodeTranslationHook(bool thumb, uint32_t pc, A32::IREmitter &) override {
    const uint32_t half = Read<uint16_t>(pc), it = it_at[pc];
    const bool is_it = half >> 8 == 0xbf && half & 15;
    if (thumb) it_at[pc + (half < 0xe800 ? 2 : 4)] = is_it ? half & 0xff : it & 7 ? (it & 0xe0) | (it << 1 & 0x1f) : 0;
  }
} machine;

// dynarmic aborts where a coprocessor is missing, and does not tell a callback the PC. So such cases are skipped.
struct NoCoprocessor : A32::Coprocessor {
  using R = A32::CoprocReg;
  static uint64_t Skip(void *, uint32_t, uint32_t) {
    machine.Stop(machine.c->start, ARMDIFF_UNSUPPORTED, "dynarmic leaves coprocessors to its user");
    return 0;
  }
  const Callback skip{Skip, &machine};
  std::optional<Callback> CompileInternalOperation(bool, unsigned, R, R, R, unsigned) override { return skip; }
  CallbackOrAccessOneWord CompileSendOneWord(bool, unsigned, R, R, unsigned) override { return skip; }
  CallbackOrAccessTwoWords CompileSendTwoWords(bool, unsigned, R) override { return skip; }
  CallbackOrAccessOneWord CompileGetOneWord(bool, unsigned, R, R, unsigned) override { return skip; }
  CallbackOrAccessTwoWords CompileGetTwoWords(bool, unsigned, R) override { return skip; }
  std::optional<Callback> CompileLoadWords(bool, bool, R, std::optional<uint8_t>) override { return skip; }
  std::optional<Callback> CompileStoreWords(bool, bool, R, std::optional<uint8_t>) override { return skip; }
};

ExclusiveMonitor monitor(1);
std::map<std::string, std::unique_ptr<A32::Jit>> jits;

int run(armdiff_case *c) {
  A32::Jit &jit = *jits.at(c->cpu);
  machine.jit = &jit, machine.c = c, machine.ticks = c->limit, machine.outcome.reset();
  const uint32_t it = (c->psr >> 8 & 0xfc) | (c->psr >> 25 & 3);
  if (c->new_code || it != machine.it_at[c->start]) {
    jit.ClearCache();
    machine.it_at = {{c->start, it}};
  }
  jit.ClearExclusiveState();
  monitor.Clear();
  std::copy_n(c->r, 16, jit.Regs().begin());
  std::copy_n(c->s, 64, jit.ExtRegs().begin());
  jit.SetCpsr(c->psr);
  jit.SetFpscr(c->fpscr);

  while (!machine.outcome && machine.ticks > 0) jit.Run();
  if (!machine.outcome) return ARMDIFF_TIMEOUT;

  std::copy_n(jit.Regs().begin(), 15, c->r);
  std::copy_n(jit.ExtRegs().begin(), 64, c->s);
  c->fpscr = jit.Fpscr();
  const uint32_t final_it = machine.it_at[c->r[15]];
  c->psr = (jit.Cpsr() & ~IT_BITS) | (final_it & 0xfc) << 8 | (final_it & 3) << 25;
  return *machine.outcome;
}

int main(int argc, char **argv) {
  using enum A32::ArchVersion;
  for (auto [cpu, version] : {std::pair{"armv8-a", v8}, {"armv7-a", v7}, {"armv6", v6K}}) {
    A32::UserConfig config{.callbacks = &machine, .global_monitor = &monitor, .arch_version = version};
    config.coprocessors.fill(std::make_shared<NoCoprocessor>());
    if (argc > 1 && argv[1] == std::string("--no-opt")) config.optimizations = no_optimizations;
    jits[cpu] = std::make_unique<A32::Jit>(config);
  }
  armdiff_adapter adapter{
      .name = "dynarmic",
      .version = DYNARMIC_VERSION,
      .cpus = "armv8-a armv7-a armv6",
      .lacks = "privileged memory-fault alignment-fault fp16 rdm fcma dotprod fhm jscvt bf16 i8mm sb",
      .shapes = "-hot-loop",  // it compiles a block once, however often that runs
  };
  return armdiff_main(&adapter, run);
}

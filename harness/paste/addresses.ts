/** What to do where a paste's addresses are not armdiff's. */
import type { BinaryCase } from '../../corpora/case/case.ts';
import { dataPageOf, inDataPage } from '../../corpora/case/memory-map.ts';
import { REGISTER_NAMES } from '../../corpora/case/state-keys.ts';
import { byteLength } from '../../corpora/case/stream.ts';
import { hex } from '../../corpora/text/hex.ts';
import { MEMORY_FAULT, PC, SP } from '../../emulator/state.ts';
import { machineAt } from '../../oracle/core/trace.ts';

/** A pasted loop has shown its accesses long before. */
const STEP_LIMIT = 10_000;

/** `listedAt` is where a listing has the code, and `pc` where a register dump stands. */
export function placeNotes({ stream }: BinaryCase, listedAt: number | undefined, pc: number | undefined): string[] {
  const from = listedAt ?? pc;
  // An object file's listing starts at zero, which is nobody's address.
  const moved = from && from !== stream.address ? from : undefined;
  const ahead = listedAt === undefined || pc === undefined ? 0 : pc - listedAt;
  return [
    ...(moved
      ? [
          `The code runs at ${hex(stream.address)}. If its address matters, add --set pc=${hex(moved)}; an oracle may have no memory there.`,
        ]
      : []),
    ...(ahead > 0 && ahead < byteLength(stream)
      ? [
          `The registers are those at ${hex(pc ?? 0)}, but the run starts at the listing's first line. Paste it from there on.`,
        ]
      : []),
  ];
}

export function faultNotes(given: BinaryCase): string[] {
  const machine = machineAt(given);
  machine.run(STEP_LIMIT);
  const { cpu, last } = machine;
  const { ram } = given.stream;
  if (cpu.exception !== MEMORY_FAULT || inDataPage(cpu.faultAddress, ram)) return [];
  const base = last?.fields.Rn ?? SP;
  const page = dataPageOf(ram);
  const problem = `The access to ${hex(cpu.faultAddress)} faults: the only writable memory is the page at ${hex(page)}.`;
  if (base === PC) return [problem];
  const inside = page + 0x800 + (cpu.r[base] & 0xff);
  return [
    `${problem} To go on, point into it, as with --set ${REGISTER_NAMES[base]}=${hex(inside)}, and fill it with --set [ADDRESS]=VALUE.`,
  ];
}

/** How QEMU's MPU checks differ from the architecture's. Most come of its keeping rights by the page. */
import type { Cpu } from '../../emulator/cpu.ts';
import { EXECUTE, READ } from '../../emulator/memory.ts';
import { type Effect, type QuirkStep, runs } from '../../emulator/quirks/effects.ts';
import { EXECUTION, IT_BITS, MEMORY_FAULT, PC } from '../../emulator/state.ts';
import { CheckedMemory } from '../../emulator/system/m/access.ts';
import { isNonSecure } from '../../emulator/system/m/attribution.ts';
import { DSB, ISB } from '../../emulator/system/m/execute.ts';
import { memManageFault, raiseFault } from '../../emulator/system/m/faults.ts';
import { AT_FPSCR } from '../../emulator/system/m/fp-context.ts';
import {
  type AccessCheck,
  GRANULE,
  logSizeOf,
  REGION_ENABLE,
  type Requester,
  regionWord,
  requesterOf,
} from '../../emulator/system/m/mpu.ts';
import { exceptionOf, MEM_MANAGE } from '../../emulator/system/m/priority.ts';
import {
  DACCVIOL,
  IPSR,
  MMARVALID,
  MMFAR,
  NONSECURE,
  NS,
  REGION_COUNT,
  stackOf,
} from '../../emulator/system/m/registers.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import { SYSTEM_PAGE_SIZE } from '../runner/image.ts';

/** Has an instruction checked in another way, which may use the one that it replaces. */
function checkedBy(replace: (check: AccessCheck, step: QuirkStep) => AccessCheck): Effect {
  return (step) => {
    const { mpu } = step.cpu;
    const { check } = mpu;
    mpu.check = replace(check, step);
    step.execute(step.instruction);
    mpu.check = check;
  };
}

/** How many bytes QEMU moves at once. */
function unitOf({ encoding, word }: Instruction, access: number): number {
  if (access === EXECUTE) return 2;
  const mnemonic = encoding?.mnemonic ?? '';
  const isDouble = /^[VF](LDR|STR|LDM|STM|PUSH|POP)(IA|DB)?X?$/.test(mnemonic) && (word & 0xf00) === 0xb00;
  return isDouble ? 8 : 4;
}

/** Checks the first byte of each unit, and of each page. */
function checksUnits(unitIn: typeof unitOf): Effect {
  return checkedBy((check, { cpu, instruction }) => (requester, address, size, access) => {
    const unit = unitIn(instruction, access);
    // QEMU moves the elements of these by the word.
    const isInterleaved = access !== EXECUTE && /^V(LD|ST)[24]$/.test(instruction.encoding?.mnemonic ?? '');
    const start = isInterleaved ? cpu.r[instruction.fields.Rn] : address;
    for (let offset = 0; offset < size; offset++) {
      const at = (address + offset) | 0;
      const isChecked = ((at - start) & (unit - 1)) === 0 || at % SYSTEM_PAGE_SIZE === 0;
      if (isChecked && check(requester, at, 1, access) !== undefined) return at;
    }
    return undefined;
  });
}

export const checksFirstByte = checksUnits(unitOf);

export const checksFirstWord = checksUnits((_, access) => (access === EXECUTE ? 2 : 8));

/** In the frame of VLSTM and VLLDM, the VPR's word lies between these. */
const AT_S16 = AT_FPSCR + 8;

export const movesFpscrLast = checkedBy((check) => (requester, address, size, access) => {
  if (size <= AT_S16) return check(requester, address, size, access);
  const part = (from: number, to: number): number | undefined =>
    check(requester, (address + from) | 0, to - from, access);
  return part(0, AT_FPSCR) ?? part(AT_S16, size) ?? part(AT_FPSCR, AT_S16);
});

/** Whether QEMU takes the rights at this address for those of its page. It overlooks the regions that let it through. */
function speaksForPage({ r, mpu }: Cpu, requester: Requester, address: number): boolean {
  const { bank } = requester;
  const page = address & -SYSTEM_PAGE_SIZE;
  const decider = mpu.regionAt(requester, address);
  for (let region = REGION_COUNT - 1; region > decider; region--) {
    const at = regionWord(bank, region);
    const liesInPage = (r[at + 1] & REGION_ENABLE) !== 0 && (r[at] & -SYSTEM_PAGE_SIZE) === page;
    if (liesInPage && !mpu.spans(bank, region, address)) return false;
  }
  if (decider < 0) return true;
  if (2 ** logSizeOf(r[regionWord(bank, decider) + 1]) < SYSTEM_PAGE_SIZE) return false;
  for (let at = page; at !== ((page + SYSTEM_PAGE_SIZE) | 0); at = (at + GRANULE) | 0) {
    if (mpu.isInDisabledSubregion(bank, decider, at)) return false;
  }
  return true;
}

/** How long QEMU keeps them goes by its TLB's size, its blocks of code, and the accesses that it leaves out. */
export const keepsRightsOfPage = checkedBy(
  (_, { cpu, memo, start, hasLapsed }) =>
    (requester, address, size, access) => {
      // The runner enters an IT block through an IT before the stream, which is then the first fetch.
      const isAfterIt = !memo.has('entered') && (start()[EXECUTION] & IT_BITS) !== 0;
      memo.set('entered', 1);
      let isLost: boolean | undefined;
      for (let offset = isAfterIt ? -2 : 0; offset < size; offset++) {
        const at = (address + offset) | 0;
        const key = `page ${at & -SYSTEM_PAGE_SIZE} ${requester.privileged} ${requester.atNegativePriority}`;
        const rights = cpu.mpu.rights(requester, at);
        if ((memo.get(key) ?? 0) & access) {
          if ((rights & access) === 0) isLost ??= hasLapsed();
          if (isLost) return at;
          continue;
        }
        if ((rights & access) === 0) return at;
        memo.set(key, speaksForPage(cpu, requester, at) ? rights : 0);
      }
      return undefined;
    },
);

/** No witness at a fetch that is refused, in a page that the run is in already. QEMU's blocks of code decide then. */
export const checksFirstFetch = checkedBy(
  (check, { cpu, memo, giveUp, start }) =>
    (requester, address, size, access) => {
      const denied = check(requester, address, size, access);
      if (access !== EXECUTE) return denied;
      const before = memo.get('fetched') ?? (start()[EXECUTION] & IT_BITS ? cpu.pc - 2 : undefined);
      const last = denied === address ? before : address;
      if (denied !== undefined && last !== undefined && (last ^ denied) >>> 0 < SYSTEM_PAGE_SIZE) giveUp();
      memo.set('fetched', address + size - 1);
      return denied;
    },
);

/** SG's read of the Secure stack, from the one that Non-secure state's SPSEL names. */
export const readsStackByOtherSpsel = runs((cpu, { run }, step) => {
  const { r, memory } = cpu;
  if (!r[NONSECURE] || r[IPSR] !== 0 || isNonSecure(cpu.pc)) return run(cpu);
  const top = r[stackOf(r, NS, true) - NS];
  if (cpu.mpu.rights(requesterOf(r, 0), top) !== 0) {
    // Where the case has no memory, the fault would be that of the runner's MPU, or none.
    if (!(memory instanceof CheckedMemory ? memory.memory : memory).allows(top, 4, READ)) step.giveUp();
    return run(cpu);
  }
  r[MMFAR] = cpu.faultAddress = top;
  // The cause goes to Secure state, and the exception to the other.
  memManageFault(cpu, DACCVIOL | MMARVALID, 0);
  raiseFault(cpu, exceptionOf(MEM_MANAGE, NS), MEMORY_FAULT);
});

/** No witness where a store has made an interrupt due, and the barriers after it end a page. */
export const fetchesBeforeInterrupt: Effect = ({ cpu, instruction, execute, giveUp }) => {
  const { memory, progress } = cpu;
  let at = (cpu.pc + instruction.size) | 0;
  execute(instruction);
  // What is taken after an instruction that has completed leaves the PC open, and a fault does not.
  if (!progress.entered || progress.fault || cpu.latitude.unknownBits[PC] === 0) return;
  const is = (barrier: number): boolean => memory.allows(at, 4, EXECUTE) && memory.read32(at) === barrier;
  while (is(DSB)) at = (at + 4) | 0;
  if (is(ISB) && (at + 4) % SYSTEM_PAGE_SIZE === 0) giveUp();
};

import type { StateKey } from '../../corpora/case/key.ts';
import { CODE_ADDRESS, DATA_PAGE, dataPageOf, inDataPage } from '../../corpora/case/memory-map.ts';
import { readByte, type State } from '../../corpora/case/state.ts';
import { ARMV7_M, needsStandIn, qemuBoardOf } from '../../corpora/qemu-models.ts';
import { hex } from '../../corpora/text/hex.ts';
import { EXECUTE, PAGE_SIZE, WRITE } from '../../emulator/memory.ts';
import type { CpuName, Profile } from '../../emulator/profile.ts';
import {
  EXECUTION,
  INTERRUPT,
  itStateOf,
  OK,
  OUTCOME,
  PC,
  PRIVILEGED_WORDS,
  SP,
  SVC,
  T_BIT,
  UNDEFINED,
  USER_WORDS,
  VPR,
} from '../../emulator/state.ts';
import { frameAddress, isBelowLimit } from '../../emulator/system/m/frame.ts';
import { dueException, executionPriority, FIRST_IRQ } from '../../emulator/system/m/priority.ts';
import { activateHandled, usesMpu } from '../../emulator/system/m/record.ts';
import * as m from '../../emulator/system/m/registers.ts';
import { SCS } from '../../emulator/system/m/scs.ts';
import type { CodeLine } from '../view/code.ts';
import type { FindingView } from '../view/finding.ts';
import type { Layout } from './layout.ts';
import type { Obstacle, ReproducerMachine } from './platform.ts';
import { bareMetalObstacle, QEMU_OPTIONS } from './semihosting.ts';
import { mpuAllows, mpuObstacle } from './system-m-mpu.ts';
import { type Places, readingTable, setUpTable } from './system-m-setup.ts';
import { bytesAt, line, offsets } from './tables.ts';

/** RAM that no generated case touches, by board. */
const PROGRAMS: Partial<Record<CpuName, number>> = {
  'cortex-m0': 0x20001000,
  'cortex-m7': 0x60000000,
  'cortex-m33': 0x20040000,
  'cortex-m55': 0x20040000,
};
const MPS2_PROGRAM = 0x21a00000;
/** From the program: its two tables, a gate, and Non-secure vectors, a gate and a stack. */
const OFFSETS = { setUp: 0x10000, readings: 0x11000, gate: 0x11800, shared: 0x12000 };
/** Within reach of a narrow branch. */
const GATE_DISTANCE = 0x600;
const JUMP_BYTES = 10;

function recordOf({ words }: State): Int32Array<ArrayBuffer> {
  const record = new Int32Array(PRIVILEGED_WORDS);
  record.set(words);
  record[m.stackInUse(record)] = record[SP];
  activateHandled(record);
  return record;
}

/** From Armv7-M on the way in loads the PC too, so it can lie in the program's memory, of either security state. */
function farGateAt(gate: number, entry: number, words: Int32Array): string[] {
  return bytesAt(gate, [
    line('.hword', '0x4801, 0x4902, 0xf8df, 0xf008', 'the way in: ldr r0, r1 and pc from the words below'),
    line('.word', [words[0], words[1], entry | 1].map((word) => hex(word)).join(', ')),
  ]);
}

/** Armv6-M cannot load every register and the PC at once, so the last two are loaded next to the code. */
function gateAt(gate: number, start: number): string[] {
  const branch = 0xe000 | (((start - gate - 6) >> 1) & 0x7ff);
  return bytesAt(gate, [line('.hword', `0xc803, ${hex(branch, 4)}`, 'the way in: ldm r0, {r0, r1}; b to the code')]);
}

function jumpBack(scratch: number, end: number): string[] {
  const halfwords = [0x4800 | (scratch << 8) | (end % 4 ? 1 : 0), 0x4700 | (scratch << 3), ...(end % 4 ? [0] : [])];
  return [
    line(
      '.hword',
      halfwords.map((h) => hex(h, 4)).join(', '),
      `the end: ldr r${scratch}, =ran_off_end; bx r${scratch}`,
    ),
    line('.word', 'ran_off_end'),
  ];
}

function usesStack({ text, instruction: { status, fields } }: CodeLine): boolean {
  if (status === 'undefined') return false;
  return text.startsWith('.inst')
    ? Object.values(fields).includes(SP)
    : /\b([mp]?sp|control)\b|^v?(push|pop)/.test(text);
}

/** Whether an exception in this state finds a stack, and overwrites no byte on which the results differ. */
function hasRoomForFrame(profile: Profile, final: State, { finals }: Layout): boolean {
  const record = recordOf(final);
  const frame = frameAddress(record);
  if (!inDataPage(frame) || !inDataPage(final.words[SP] - 1)) return false;
  if (isBelowLimit(record, m.stackInUse(record), frame)) return false;
  if (!mpuAllows(profile, record, frame, final.words[SP] - frame, WRITE)) return false;
  for (let at = frame; at < final.words[SP]; at++) {
    if (finals.some((other) => readByte(other, at) !== readByte(final, at))) return false;
  }
  return true;
}

function memoryObstacle({ parsed: { profile, stream } }: FindingView, layout: Layout): Obstacle | undefined {
  if (dataPageOf(stream.ram) !== DATA_PAGE)
    return { obstacle: `the board has no RAM at ${hex(dataPageOf(stream.ram))}` };
  const inRam = (page: number): boolean =>
    profile.version < 7
      ? [CODE_ADDRESS, DATA_PAGE - PAGE_SIZE].includes(page)
      : (page - CODE_ADDRESS) >>> (profile.version < 8 ? 22 : 18) === 0;
  const stray = layout.pages.find((page) => page !== DATA_PAGE && !(layout.inCodePages(page) && inRam(page)));
  if (stray !== undefined) return { obstacle: `the board has no free RAM at ${hex(stray)}` };
  if (layout.end - layout.start > GATE_DISTANCE - 4) return { obstacle: 'the code is too long to be entered' };
  if (profile.version < 7 && layout.exits.some(({ words }) => inDataPage(words[PC]) && words[EXECUTION] & T_BIT)) {
    return { obstacle: 'the code branches into its data, which cannot be trapped without an MPU' };
  }
  return undefined;
}

function startObstacle(words: Int32Array, { start }: Layout): Obstacle | undefined {
  const itState = itStateOf(words[EXECUTION]);
  if ((words[EXECUTION] & T_BIT) === 0) return { obstacle: 'a branch cannot leave T clear' };
  if (itState !== 0 && start % PAGE_SIZE === 0) return { obstacle: 'there is no room before the code for its IT' };
  if (words[m.IPSR] >= FIRST_IRQ + m.IRQ_COUNT || (words[m.IPSR] === 0 && words[m.IABR] !== 0)) {
    return { obstacle: 'the program cannot make these interrupts active' };
  }
  if (words[m.NONSECURE] && words[m.CONTROL] & m.SFPA) return { obstacle: 'the way to Non-secure state clears SFPA' };
  if (dueException(words)) return { obstacle: 'an interrupt would be taken before the code begins' };
  return undefined;
}

/** How the run ends. With privileged state, an exception of the case's own is part of the result. */
interface Ending {
  /** A jump follows the code, to where SP and FAULTMASK are saved before the trap. */
  readonly jumps: boolean;
  readonly onSpareStack: boolean;
}

function endingOf(view: FindingView, layout: Layout, words: Int32Array): Ending | Obstacle {
  const [right] = layout.finals;
  const ownException = view.parsed.initial.words.length > USER_WORDS && right.words[OUTCOME] !== OK;
  const last = right.words[OUTCOME] === OK ? layout.end : right.words[PC];
  const reached = view.code.filter(({ address }) => Number.parseInt(address, 16) <= last);
  const final = recordOf(right);
  const stays = right.words[SP] === (words[SP] & ~3) && m.stackInUse(final) === m.stackInUse(words);
  const onSpareStack = !ownException && !reached.some(usesStack) && stays;
  // Non-secure code cannot jump into the program, and the jump's CPSIE must let no interrupt in.
  const isStopped = (state: State): boolean => {
    const record = recordOf(state);
    record[m.FAULTMASK] = 0;
    return record[m.NONSECURE] !== 0 || dueException(record) !== undefined;
  };
  const { profile } = view.parsed;
  const mayJump = layout.runsOffEnd && mpuAllows(profile, final, layout.end, JUMP_BYTES, EXECUTE);
  const jumps = mayJump && !words[m.NONSECURE] && !layout.exits.some(isStopped);
  const probed = jumps && right.words[OUTCOME] === OK;
  if (probed && m.isPrivileged(final)) final[m.FAULTMASK] = 0;
  if (!ownException && executionPriority(final) < 0) {
    return { obstacle: 'the run ends at a priority at which the trap that ends it would lock the processor up' };
  }
  if (!ownException && !probed && !onSpareStack && !hasRoomForFrame(profile, right, layout)) {
    return { obstacle: "the run ends in an exception, and the case's stack pointer leaves no room for its frame" };
  }
  return { jumps, onSpareStack };
}

/** The CPU of QEMU's that runs it. For a Cortex-M0+ that depends on what the case needs. */
function hostOf({ parsed: { profile }, code }: FindingView, words: Int32Array): Profile {
  const writesControl = code.some(({ instruction }) => instruction.encoding?.name === 'MSR_control_T1');
  return needsStandIn(profile) && (usesMpu(words) || words[m.CONTROL] & m.NPRIV || writesControl) ? ARMV7_M : profile;
}

export function systemPlatformM(view: FindingView, layout: Layout): ReproducerMachine | Obstacle {
  const { profile, initial, stream } = view.parsed;
  const words = recordOf(initial);
  const privileged = initial.words.length > USER_WORDS;
  const outcomes = layout.finals.map((final) => final.words[OUTCOME]);
  const faults = new Set(outcomes.filter((o) => o !== OK && o !== SVC && o !== INTERRUPT));
  if (profile.version < 7 && faults.size > 1) return { obstacle: 'Armv6-M cannot tell one kind of fault from another' };
  if (needsStandIn(profile) && words.subarray(0, PC).some((value) => value === SCS.CPUID || value === SCS.MPU_TYPE)) {
    return { obstacle: 'QEMU has no such part' };
  }
  const host = hostOf(view, words);
  const program = PROGRAMS[host.architecture] ?? MPS2_PROGRAM;
  const nearGate = (layout.start + (layout.start % PAGE_SIZE < GATE_DISTANCE ? GATE_DISTANCE : -GATE_DISTANCE)) & ~3;
  const isGateNear = profile.version < 7;
  const ending =
    (usesMpu(words) ? mpuObstacle(profile, words, layout, program, isGateNear ? nearGate : undefined) : undefined) ??
    startObstacle(words, layout) ??
    memoryObstacle(view, layout) ??
    bareMetalObstacle(layout) ??
    endingOf(view, layout, words);
  if ('obstacle' in ending) return ending;
  const { jumps, onSpareStack } = ending;

  const SCRATCH = [7, 6, 5, 4, 3, 2, 1, 0].find((n) => !view.finding.fields.includes(`r${n}`)) ?? 7;
  const wordOf = ({ name, word }: StateKey, { words: final }: State): number | undefined => {
    const outcome = final[OUTCOME];
    // The trap that ends the run keeps a place for the FP context.
    const defersFp = outcome === OK && final[m.CONTROL] & m.FPCA && final[m.FPCCR] & m.LSPEN;
    const hidden =
      word === m.EVENT ||
      (word === SCRATCH && jumps && outcome === OK) ||
      (onSpareStack && (word === SP || word === m.stackInUse(words))) ||
      (word === PC && ((final[m.CFSR] | final[m.NS + m.CFSR]) & m.INVPC) !== 0) ||
      (defersFp && /^fpc[ac]r/.test(name)) ||
      (name === 'itstate' && outcome === SVC);
    return hidden ? undefined : word;
  };
  const v8 = profile.version >= 8;
  const v81 = profile.features.has('v8.1-m');
  const hasSecurity = m.hasSecurity(profile);
  const goesNonSecure = v8 && !hasSecurity;
  const shared = program + OFFSETS.shared;
  const itState = itStateOf(words[EXECUTION]);
  const entry = layout.start - (itState ? 2 : 0);
  const GATE = isGateNear ? nearGate : words[m.NONSECURE] ? shared + 0x200 : program + OFFSETS.gate;
  // TT would show a stand-in.
  const standsIn =
    host.version >= 7 && !view.code.some(({ instruction }) => instruction.encoding?.mnemonic.startsWith('TT'));
  const code = [...new Set(layout.pages.slice(0, 2))];
  const mpu = usesMpu(words) ? 'own' : standsIn ? 'stand-in' : 'off';
  const places: Places = { program, shared, code, writable: stream.writable === true, mpu };
  const {
    CONTROL,
    IPSR,
    MSP,
    PSP,
    PRIMASK,
    BASEPRI,
    FAULTMASK,
    MSPLIM,
    PSPLIM,
    SHCSR,
    CFSR,
    FPCCR,
    SFSR,
    NONSECURE,
    NS,
  } = m;
  return {
    description: 'A bare-metal program, which needs semihosting.',
    runtime: ['system-m.s', 'system-m-result.s', 'semihosting.s'],
    linkerOptions: `-Ttext=${hex(program)} --section-start=.vectors=${(v8 && !v81) || goesNonSecure ? '0x10000000' : 0}`,
    emulator: (file) => `qemu-system-arm ${qemuBoardOf(host).join(' ')} ${QEMU_OPTIONS} -kernel ${file}`,
    words,
    symbols: {
      PRIVILEGED: privileged,
      SECURITY: privileged && hasSecurity,
      LIMITS: privileged && v8,
      GOES_NONSECURE: goesNonSecure,
      HAS_MPC: !v81,
      OWN_MPU: mpu === 'own',
      STARTS_NONSECURE: words[NONSECURE],
      CLEARS_ON_ENTRY: v81,
      HAS_MVE: profile.features.has('mve'),
      HAS_GE: profile.features.has('dsp'),
      ON_SPARE_STACK: onSpareStack,
      STACK_IN_USE: 4 * m.stackInUse(words),
      ANY_FAULT: [...faults].at(0) ?? UNDEFINED,
      INTERRUPT,
      SCRATCH,
      GATE,
      DATA_PAGE,
      SET_UP: program + OFFSETS.setUp,
      READINGS: program + OFFSETS.readings,
      SPARE_STACK: shared + 0x800,
      ...offsets({ SP, CONTROL, IPSR, MSP, PSP, PRIMASK, BASEPRI, FAULTMASK, MSPLIM, PSPLIM }),
      ...offsets({ SHCSR, CFSR, FPCCR, SFSR, NONSECURE, NS, VPR }),
    },
    ending: jumps ? jumpBack(SCRATCH, layout.end) : undefined,
    contents: [
      ...bytesAt(program + OFFSETS.setUp, setUpTable(profile, places, privileged ? words : undefined)),
      ...bytesAt(program + OFFSETS.readings, readingTable(profile)),
      ...(privileged && hasSecurity
        ? bytesAt(shared, [line('.rept', '20'), line('.word', 'on_ns_exception'), line('.endr')])
        : []),
      ...(itState
        ? bytesAt(entry, [line('.hword', hex(0xbf00 | itState, 4), 'an IT that gives the first IT state')])
        : []),
      ...(isGateNear ? gateAt(GATE, entry) : farGateAt(GATE, entry, words)),
    ],
    wordOf,
  };
}

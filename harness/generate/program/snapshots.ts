/** Runs a program on the core for a while, and keeps some of the states in which it enters each block. */
import { LINE_BYTES, LINE_WORDS } from '../../../corpora/case/memory-map.ts';
import { Cpu } from '../../../emulator/cpu.ts';
import { EXECUTE, type Memory, PAGE_SIZE, PagedMemory } from '../../../emulator/memory.ts';
import { advanceItState, OK, SP, SVC, USER_WORDS } from '../../../emulator/state.ts';
import type { Decoder } from '../../../emulator/table/decoder.ts';
import { AddressSpace } from '../../../oracle/core/linux/address-space.ts';
import { type Program, parseElf } from '../../../oracle/core/linux/elf.ts';
import { Kernel } from '../../../oracle/core/linux/kernel.ts';
import { buildStack } from '../../../oracle/core/linux/stack.ts';
import type { Block, Blocks } from './blocks.ts';
import { halfwordAt, type ProgramImage } from './image.ts';

/** A state at the start of a block, and the lines of memory that the block then touched, as they were. */
export interface Snapshot {
  readonly words: Int32Array;
  readonly lines: Map<number, Int32Array>;
}

const MOST_STEPS = 2_000_000;
/** Which of a block's runs are kept. */
const KEPT_VISITS = new Set([1, 2, 3, 5, 9, 33, 257, 4097]);
/** Firmware may touch any address, and each page that it does takes room. */
const MOST_PAGES = 16_384;
/** gettimeofday and the two clock_gettime: what they give would differ from one worker to the next. */
const CLOCK_CALLS = [78, 263, 403];
/** In an RP2040's flash, this much boot code stands before the vector table. */
const BOOT_STAGE_BYTES = 256;
const ENOSYS = -38;
const AT_RANDOM = 25;
const NO_STREAMS = { read: () => 0, write: () => {}, isTerminal: () => false };

interface Start {
  readonly memory: PagedMemory;
  readonly pc: number;
  readonly sp: number;
  readonly space?: AddressSpace;
}

function linuxProgram({ file }: ProgramImage): Program | undefined {
  try {
    return parseElf(file);
  } catch {
    return undefined;
  }
}

function startProcess(program: Program): Start {
  const space = new AddressSpace();
  const { memory } = space;
  for (const { address, size, bytes, permissions } of program.segments) space.load(address, size, bytes, permissions);
  const sp = buildStack(memory, program, ['program']);
  // After argc, one argument and two null pointers.
  for (let at = sp + 16; memory.read32(at) !== 0; at += 8) {
    if (memory.read32(at) === AT_RANDOM) memory.writeBytes(memory.read32(at + 4) >>> 0, new Uint8Array(16).fill(0x5a));
  }
  return { memory, space, pc: program.entry, sp };
}

/** Every address holds memory, so that devices read as zero or as what was written. */
function startFirmware(image: ProgramImage, hasVectorTable: boolean): Start {
  const memory = new PagedMemory();
  memory.map(0, 2 ** 32);
  for (const { address, bytes } of image.areas) memory.writeBytes(address, bytes);
  const first = Math.min(...image.areas.filter((area) => area.executable).map((area) => area.address));
  for (const table of hasVectorTable ? [first, first + BOOT_STAGE_BYTES] : []) {
    const reset = memory.read32(table + 4) >>> 0;
    if (reset % 2 === 1 && halfwordAt(image, reset - 1) !== undefined)
      return { memory, pc: reset, sp: memory.read32(table) & ~3 };
  }
  return { memory, pc: image.entry ?? first + Number(hasVectorTable), sp: 0x7fff0000 };
}

/** Passes everything on, and copies each line that is about to be touched into the snapshot that is being taken. */
class Watcher implements Memory {
  snapshot: Snapshot | undefined;
  readonly pages = new Set<number>();
  private readonly memory: PagedMemory;

  constructor(memory: PagedMemory) {
    this.memory = memory;
  }

  allows(address: number, size: number, access: number): boolean {
    if (!this.memory.allows(address, size, access)) return false;
    if (access === EXECUTE) return true;
    this.pages.add(address >>> 12);
    const lines = this.snapshot?.lines;
    for (let line = (address & -LINE_BYTES) >>> 0; lines && line < (address >>> 0) + size; line += LINE_BYTES) {
      if (!lines.has(line))
        lines.set(line, new Int32Array(this.memory.readBytes(line, LINE_BYTES).buffer, 0, LINE_WORDS));
    }
    return true;
  }

  read8 = (address: number): number => this.memory.read8(address);
  read16 = (address: number): number => this.memory.read16(address);
  read32 = (address: number): number => this.memory.read32(address);
  write8 = (address: number, value: number): void => this.memory.write8(address, value);
  write16 = (address: number, value: number): void => this.memory.write16(address, value);
  write32 = (address: number, value: number): void => this.memory.write32(address, value);
}

/** Serves a Linux program's call. Returns whether the program goes on. */
function serve(cpu: Cpu, kernel: Kernel): boolean {
  if (CLOCK_CALLS.includes(cpu.r[7])) cpu.r[0] = ENOSYS;
  else kernel.systemCall();
  cpu.pc = cpu.nextPc;
  cpu.itState = advanceItState(cpu.itState);
  return kernel.exitStatus === undefined;
}

/** It has no input, and its output is dropped. Blocks that only a run can find are added to `blocks`. */
export function trace(image: ProgramImage, decoder: Decoder, blocks: Blocks): Map<Block, Snapshot[]> {
  if (image.isUnlinked) return new Map();
  const isM = decoder.profile.kind === 'M';
  const program = isM ? undefined : linuxProgram(image);
  const { memory, space, pc, sp } = program ? startProcess(program) : startFirmware(image, isM);
  const watcher = new Watcher(memory);
  const cpu = new Cpu(watcher, decoder);
  const kernel = space && new Kernel(cpu, space, NO_STREAMS);
  const visits = new Map<Block, number>();
  const snapshots = new Map<Block, Snapshot[]>();
  Object.assign(cpu, { pc: pc & ~1, thumb: pc % 2 === 1 });
  cpu.r[SP] = sp;
  for (let steps = 0; steps < MOST_STEPS && watcher.pages.size < MOST_PAGES; ) {
    const block = cpu.itState === 0 ? blocks.at((cpu.pc >>> 0) + Number(cpu.thumb)) : undefined;
    const visit = block ? (visits.get(block) ?? 0) + 1 : 0;
    watcher.snapshot = KEPT_VISITS.has(visit) ? { words: new Int32Array(USER_WORDS), lines: new Map() } : undefined;
    if (block) visits.set(block, visit);
    if (block && watcher.snapshot) {
      cpu.exception = OK;
      cpu.save(watcher.snapshot.words, 0, USER_WORDS);
      snapshots.set(block, [...(snapshots.get(block) ?? []), watcher.snapshot]);
    }
    steps += 1 + cpu.run(block?.instructions.length ?? 1);
    if (cpu.exception !== OK && !(cpu.exception === SVC && kernel && serve(cpu, kernel))) break;
  }
  return snapshots;
}

/** A real address as it is in a case: at the same place in the data page. */
export function inPage(address: number, dataPage: number): number {
  return dataPage + (address & (PAGE_SIZE - 1));
}

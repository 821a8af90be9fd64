/**
 * Memory as far as a log lets it be known. A byte is unknown, trusted, or doubted: stored, but open to another writer
 * since. Each run keeps a journal, so that it can be taken back.
 */
import { type Memory, PAGE_SIZE } from '../../../emulator/memory.ts';
import type { LoggedAccesses } from './accesses.ts';
import type { Program } from './program.ts';
import type { PlainRam } from './ram.ts';

export const UNKNOWN = 0;
export const DOUBTED = 1;
export const TRUSTED = 2;
/** The log lists the access. */
export const LOGGED = 3;

/** Flags of a byte. No device writes over saved registers, unless it was given an address among them. */
const PUSHED = 1;
/** Its value is only a guess. */
const GUESSED = 2;
/** A load has found it as it was stored. */
const READ_BACK = 4;

const OFFSET = PAGE_SIZE - 1;
/** How far past an address that a device was given it is taken to write at any time. */
const BUFFER_BYTES = 1024;
/** With more pages, or after more moments, all is forgotten. */
const MOST_PAGES = 4096;
const LAST_MOMENT = 2 ** 31 - 2;

class Page {
  readonly bytes = new Uint8Array(PAGE_SIZE);
  /** What each byte was before its store. */
  readonly former = new Uint8Array(PAGE_SIZE);
  /** The moment of each byte's store, or 0. */
  readonly stored = new Int32Array(PAGE_SIZE);
  readonly flags = new Uint8Array(PAGE_SIZE);
  /** By word, whether another writer has it too. */
  readonly shared = new Uint8Array(PAGE_SIZE / 4);
  /** By word, the instruction that has read it back. If that reads it again, it may be waiting for another writer. */
  readonly readers = new Int32Array(PAGE_SIZE / 4);
  /** The first moment after a device was given an address in it. */
  sincePointed = 0;
  readonly isDeclared: boolean;

  constructor(isDeclared: boolean) {
    this.isDeclared = isDeclared;
  }
}

/** Gives the byte that a run reads as its `index`th, or -1 to leave it as it is known. */
export type Supply = (index: number, trust: number, address: number, known: number) => number;

/** An entry of the journal of reads: address, value, trust, and what was known or -1. */
const READ = 4;
/** One of writes: address, and the byte's former value, moment and flags. */
const WRITE = 4;

function grown(journal: Int32Array): Int32Array {
  const larger = new Int32Array(2 * journal.length);
  larger.set(journal);
  return larger;
}

export class TraceMemory implements Memory {
  /** Counts steps. */
  now = 1;
  /** The instruction that runs, and whether it saves registers on the stack. */
  pc = 0;
  isPushing = false;
  supply: Supply | undefined = undefined;
  /** How many bytes this run has read, how many of those were neither trusted nor logged, and how many it wrote. */
  reads = 0;
  untrusted = 0;
  writes = 0;
  /** The first read that gave a trusted byte another value, or -1. */
  disputed = -1;
  hasStoredToDevice = false;
  /** After `settle`: the moment of a trusted store that the run has read back, -1 for the program's file, or 0. */
  confirmed = 0;
  /** The loads that found a doubted byte of RAM changed, for no reason that the log shows. */
  readonly changes = { count: 0, address: 0, moment: 0 };
  readonly ram: PlainRam;
  readonly logged: LoggedAccesses;
  private readonly program: Program;
  private readonly follows: boolean;
  private readonly pages = new Map<number, Page>();
  /** By 64 KiB, whether anything has been stored there. */
  private readonly touched = new Uint8Array(1 << 16);
  private page: Page | undefined = undefined;
  private pageNumber = -1;
  private readJournal: Int32Array = new Int32Array(256 * READ);
  private writeJournal: Int32Array = new Int32Array(256 * WRITE);
  /** What `look` has found. */
  private known = -1;

  /** Unless it `follows`, nothing is trusted. */
  constructor(ram: PlainRam, program: Program, logged: LoggedAccesses, follows: boolean) {
    this.ram = ram;
    this.program = program;
    this.logged = logged;
    this.follows = follows;
  }

  /** Keeps what the last run wrote, and goes on to the next step. */
  advance(): void {
    this.writes = 0;
    if (++this.now < LAST_MOMENT && this.pages.size < MOST_PAGES) return;
    this.pages.clear();
    this.pageNumber = -1;
    if (this.now >= LAST_MOMENT) this.ram.sinceHost = this.ram.sinceDevice = this.now = 1;
  }

  /** Takes back what this step has written so far. */
  restart(): void {
    const journal = this.writeJournal;
    for (let at = WRITE * (this.writes - 1); at >= 0; at -= WRITE) {
      const page = this.pageFor(journal[at]);
      const offset = journal[at] & OFFSET;
      page.bytes[offset] = journal[at + 1];
      page.stored[offset] = journal[at + 2];
      page.flags[offset] = journal[at + 3];
    }
    this.reads = this.untrusted = this.writes = 0;
    this.disputed = -1;
    this.hasStoredToDevice = false;
    this.supply = undefined;
    this.logged.rewind();
  }

  /** Learns from what the run has read, now that it is known to be right. */
  settle(): void {
    const { ram, readJournal: journal } = this;
    let isChanged = false;
    this.confirmed = 0;
    for (let at = 0; at < READ * this.reads; at += READ) {
      const [address, known] = [journal[at], journal[at + 3]];
      if (known < 0) continue;
      const page = this.pageAt(address);
      const offset = address & OFFSET;
      const moment = page ? page.stored[offset] : 0;
      const agrees = journal[at + 1] === known;
      if (agrees && journal[at + 2] === TRUSTED) this.confirmed = moment || -1;
      if (!page || moment === 0 || moment === this.now) continue;
      // Many a device reads as zero, whatever is stored.
      if (!agrees || known !== 0) ram.readBack(address, agrees);
      if (agrees) {
        page.readers[offset >> 2] = this.pc;
        page.flags[offset] = (page.flags[offset] & ~PUSHED) | READ_BACK;
      } else if (journal[at + 2] !== TRUSTED) {
        const isByOther = ram.isEvident(address) && moment >= ram.sinceHost && !(page.flags[offset] & GUESSED);
        if (isByOther) page.shared[offset >> 2] = 1;
        if (isByOther && !isChanged && this.changes.count++ === 0)
          Object.assign(this.changes, { address, moment: this.now });
        isChanged ||= isByOther;
        page.stored[offset] = 0;
      }
    }
    if (isChanged) this.doubtForDevices();
  }

  /** Anything may have been written anywhere. */
  doubtAll(): void {
    this.ram.sinceHost = this.now + 1;
    this.ram.hasCompany = true;
  }

  doubtForDevices(): void {
    this.ram.sinceDevice = this.now + 1;
  }

  /** What this run has written, from that byte on, is only a guess. */
  doubtWrites(first: number): void {
    for (let i = first; i < this.writes; i++) {
      const address = this.addressOfWrite(i);
      this.pageFor(address).flags[address & OFFSET] |= GUESSED;
    }
  }

  /** Gives a byte that this run has stored as a guess the value that it has turned out to have. */
  amend(address: number, value: number): void {
    const page = this.pageFor(address);
    page.bytes[address & OFFSET] = value;
    page.flags[address & OFFSET] &= ~GUESSED;
  }

  /** Of the byte that this run has written as its `index`th. */
  addressOfWrite(index: number): number {
    return this.writeJournal[WRITE * index];
  }

  forget(address: number, size: number = 1): void {
    for (let at = address; at < address + size; at++) {
      const page = this.pageAt(at);
      if (page) page.stored[at & OFFSET] = 0;
    }
  }

  /** Has it as if it had been stored before the first step. */
  preset(address: number, value: number): void {
    const page = this.pageFor(address);
    page.bytes[address & OFFSET] = value;
    page.stored[address & OFFSET] = 1;
  }

  /** The moment of the byte's store, or 0. */
  storedAt(address: number): number {
    return this.pageAt(address)?.stored[address & OFFSET] ?? 0;
  }

  formerAt(address: number): number {
    return this.pageAt(address)?.former[address & OFFSET] ?? -1;
  }

  wasReadBack(address: number): boolean {
    return ((this.pageAt(address)?.flags[address & OFFSET] ?? 0) & READ_BACK) !== 0;
  }

  /** A byte if it is known at least so well, and else -1. */
  peek(address: number, least: number): number {
    return this.look(address) >= least ? this.known : -1;
  }

  readOf(index: number): { address: number; value: number; trust: number; known: number } {
    const [address, value, trust, known] = this.readJournal.subarray(READ * index);
    return { address: address >>> 0, value, trust, known };
  }

  /** By unsigned address, the bytes that this run has written. */
  written(): Map<number, number> {
    const bytes = new Map<number, number>();
    for (let at = 0; at < WRITE * this.writes; at += WRITE) {
      const address = this.writeJournal[at];
      bytes.set(address >>> 0, this.pageFor(address).bytes[address & OFFSET]);
    }
    return bytes;
  }

  /** Likewise what it has read or written over, as that was when it began. */
  found(): Map<number, number> {
    const bytes = new Map<number, number>();
    const { readJournal: reads, writeJournal: writes } = this;
    for (let at = WRITE * (this.writes - 1); at >= 0; at -= WRITE) bytes.set(writes[at] >>> 0, writes[at + 1]);
    for (let at = READ * (this.reads - 1); at >= 0; at -= READ) {
      const address = reads[at] >>> 0;
      // What it reads after its own store says nothing of the start.
      if (!bytes.has(address) || reads[at + 3] < 0 || reads[at + 1] !== this.peek(address, DOUBTED)) {
        bytes.set(address, reads[at + 1]);
      }
    }
    return bytes;
  }

  allows(): boolean {
    return true;
  }

  read8(address: number): number {
    const index = this.reads++;
    let trust = this.look(address);
    const { known, logged, supply } = this;
    let value = logged.hasReads ? logged.read(address) : -1;
    if (value < 0 && trust < TRUSTED) this.untrusted++;
    else if (value >= 0 && trust === UNKNOWN) trust = LOGGED;
    if (value < 0 && supply) value = supply(index, trust, address, known);
    if (value < 0) value = Math.max(0, known);
    if (trust === TRUSTED && value !== known && this.disputed < 0) this.disputed = index;
    if (trust !== TRUSTED && this.mayBeDevice(address)) this.doubtForDevices();
    if (READ * index === this.readJournal.length) this.readJournal = grown(this.readJournal);
    const journal = this.readJournal;
    journal[READ * index] = address;
    journal[READ * index + 1] = value;
    journal[READ * index + 2] = trust;
    journal[READ * index + 3] = known;
    return value;
  }

  read16(address: number): number {
    return this.read8(address) | (this.read8((address + 1) | 0) << 8);
  }

  read32(address: number): number {
    return this.read16(address) | (this.read16((address + 2) | 0) << 16);
  }

  write8(address: number, value: number): void {
    const { ram, logged } = this;
    const page = this.pageFor(address);
    const offset = address & OFFSET;
    if (WRITE * this.writes === this.writeJournal.length) this.writeJournal = grown(this.writeJournal);
    const journal = this.writeJournal;
    const at = WRITE * this.writes++;
    journal[at] = address;
    journal[at + 1] = page.former[offset] = page.bytes[offset];
    journal[at + 2] = page.stored[offset];
    journal[at + 3] = page.flags[offset];
    page.bytes[offset] = value;
    page.stored[offset] = this.now;
    page.flags[offset] = this.isPushing ? PUSHED : 0;
    page.readers[offset >> 2] = -1;
    if (logged.hasWrites) logged.write(address, value & 0xff);
    if (this.isPushing) ram.holdsStack(address);
    if (page.isDeclared || ram.isEvident(address)) return;
    this.hasStoredToDevice = ram.hasCompany = true;
    this.doubtForDevices();
  }

  write16(address: number, value: number): void {
    this.write8(address, value);
    this.write8((address + 1) | 0, value >>> 8);
  }

  write32(address: number, value: number): void {
    this.write16(address, value);
    this.write16((address + 2) | 0, value >>> 16);
    if (this.hasStoredToDevice && this.ram.isEvident(value)) this.share(value);
  }

  /** A device has been given this address. */
  private share(start: number): void {
    for (let at = start & ~3; at < start + BUFFER_BYTES; at = (at | OFFSET) + 1) {
      const page = this.pageFor(at);
      const first = (at & OFFSET) >> 2;
      page.shared.fill(1, first, first + ((start + BUFFER_BYTES - at + 3) >> 2));
      page.sincePointed = this.now + 1;
    }
  }

  private mayBeDevice(address: number): boolean {
    if (this.ram.isEvident(address) || (address ^ this.pc) >>> 16 === 0) return false;
    return this.program.byteAt(address) < 0 && !this.pageAt(address)?.isDeclared;
  }

  /** Returns how well a byte is known, and leaves it in `known`. */
  private look(address: number): number {
    const page = this.pageAt(address);
    const offset = address & OFFSET;
    const moment = page ? page.stored[offset] : 0;
    if (!page || moment === 0) return this.lookInProgram(address);
    const { ram } = this;
    const flags = page.flags[offset];
    this.known = page.bytes[offset];
    if (moment < ram.sinceHost || flags & GUESSED || !this.follows) return DOUBTED;
    if (page.isDeclared) return TRUSTED;
    if (!ram.isEvident(address)) return DOUBTED;
    if (flags & PUSHED) return moment < page.sincePointed ? DOUBTED : TRUSTED;
    if (moment < ram.sinceDevice || page.shared[offset >> 2]) return DOUBTED;
    return ram.hasCompany && page.readers[offset >> 2] === this.pc ? DOUBTED : TRUSTED;
  }

  /** A file's data may have changed before the log began. Its code has not, nor have the literals among that. */
  private lookInProgram(address: number): number {
    const { program } = this;
    this.known = program.byteAt(address);
    if (this.known < 0) return UNKNOWN;
    const isNear = Math.abs((address - this.pc) | 0) <= PAGE_SIZE && !this.pageAt(address);
    return this.follows && program.area?.executable && (isNear || !this.touched[address >>> 16]) ? TRUSTED : DOUBTED;
  }

  private pageAt(address: number): Page | undefined {
    if (address >>> 12 !== this.pageNumber) {
      this.pageNumber = address >>> 12;
      this.page = this.touched[address >>> 16] ? this.pages.get(this.pageNumber) : undefined;
    }
    return this.page;
  }

  private pageFor(address: number): Page {
    return this.pageAt(address) ?? this.addPage(address);
  }

  private addPage(address: number): Page {
    this.page = new Page(this.ram.isDeclared(address));
    this.pages.set(address >>> 12, this.page);
    this.touched[address >>> 16] = 1;
    return this.page;
  }
}

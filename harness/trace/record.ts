/** What every reader makes of its format. */
import type { CpuName } from '../../emulator/profile.ts';
import { USER_WORDS } from '../../emulator/state.ts';

/** A record's words are those of a state, but for these two. */
export const PSR = 16;
export const SHOWN_SPSR = 17;

/** An access is three numbers: its address, its size in bytes with these flags, and its value. */
export const SIZE = 0xff;
export const WRITES = 0x100;
/** It tells of code, not of data. */
export const FETCHES = 0x2000;

/** The state before an instruction or a block, as far as a log shows it. */
export class LogRecord {
  readonly words = new Int32Array(USER_WORDS);
  /** Where it starts in a text log. In a binary one it is the record's number. */
  line = 0;
  /** The instruction at the PC. A wide T32 one has its first halfword on top. */
  word = 0;
  hasWord = false;
  hasSpsr = false;
  /** How many words of the FP registers it shows. With any, it shows the FPSCR too. */
  vectorWords = 0;
  /** Whether M-profile code is privileged, where the log says. */
  isPrivileged: boolean | undefined = undefined;
  /** What the log has told of since the record before. `copy` leaves it out. */
  accesses: number[] = [];

  copy(other: LogRecord): this {
    this.words.set(other.words);
    this.line = other.line;
    this.word = other.word;
    this.hasWord = other.hasWord;
    this.hasSpsr = other.hasSpsr;
    this.vectorWords = other.vectorWords;
    this.isPrivileged = other.isPrivileged;
    return this;
  }

  clone(): LogRecord {
    return Object.assign(new LogRecord().copy(this), { accesses: [...this.accesses] });
  }
}

/** It must not keep the record, which the reader fills again. */
export type RecordSink = (record: LogRecord) => void;

/** What a format says of its log. It is settled by the time that a few records have been read. */
export interface LogFormat {
  readonly name: 'qemu' | 'mgba' | 'nanoboyadvance' | 'named' | 'compact';
  /** What known divergences call its writer. */
  readonly product: string;
  readonly unit: 'line' | 'record';
  /** The CPU to take where the user names none. */
  cpu: CpuName;
  /** By how many instructions the PC may be ahead, the likeliest first. */
  pcLeads: readonly number[];
  /** Whether a record follows a block of instructions. Where this is missing, the records have to tell. */
  blocks?: boolean;
  readonly notes: string[];
}

export const FORMAT_NAMES: Record<LogFormat['name'], string> = {
  qemu: "QEMU's log",
  mgba: "mGBA's trace",
  nanoboyadvance: "NanoBoyAdvance's log",
  named: 'a log of names and values',
  compact: 'a compact trace',
};

/** Turns bytes into records. Its errors start with the line or record, and leave the file to the caller. */
export interface LogReader {
  readonly format: LogFormat;
  push(bytes: Buffer): void;
  end(): void;
}

/** A log that cannot be read from this line or record on. */
export class LogError extends Error {
  readonly line: number;

  constructor(line: number, message: string) {
    super(message);
    this.line = line;
  }
}

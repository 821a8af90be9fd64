import { closeSync, mkdtempSync, readSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BackendError } from '../../../corpora/text/errors.ts';
import { PC } from '../../../emulator/state.ts';
import { Child } from '../../process/child.ts';
import { openRamFile } from '../../process/ram-file.ts';
import type { States } from '../../states.ts';
import { qemuEnvironment } from '../link.ts';
import type { Failure, Platform, RunnerConnection } from '../platform.ts';

/** The layout of runner.h, and the words of `struct mailbox`. */
const RAM_BYTES = 16 << 20;
const [MAILBOX, INPUT, OUTPUT] = [0x100000, 0x101000, 0x400000];
const [FILLED, TAKEN, WRITTEN, RINGING] = [1, 2, 3, 4];
const RING = 0x60001000;
const ABANDON = 0xffff2000;
const ABANDONING = `c${ABANDON.toString(16)}`;

/** Waiting is counted in ticks, so that time in which this process was itself busy or suspended does not count. */
const TICK_MILLISECONDS = 50;
const START_TICKS = 600;
/** After this many without an answer, QEMU has stopped altogether. */
const SILENT_TICKS = 100;
/** After this many halts with no new answer, a case has gone astray in the runner's own code. */
const MAX_STALLS = 15;
/** Far fewer instructions than QEMU runs in a tick. */
const STEPS_PER_TICK = 200_000;

/** QEMU's options end at a lone comma. */
export function escapeOption(text: string): string {
  return text.replaceAll(',', ',,');
}

/**
 * One running bare-metal runner. Its RAM is a file that this process reads and writes, and its doorbell a
 * breakpoint in QEMU's debugger stub, which talks over the pipes. So the guest needs no device and no semihosting.
 */
export class SharedRamLink implements RunnerConnection {
  private readonly child: Child;
  private readonly ram: number;
  private readonly mailbox = new Int32Array(5);
  private answers = new Int32Array(0);
  private readonly longestCase: () => number;
  private reply = '';
  private ending: string | undefined;
  private wake: () => void = () => {};

  private constructor({ command, hello }: Platform, file: string, longestCase: () => number) {
    this.longestCase = longestCase;
    this.ram = openRamFile(file, RAM_BYTES);
    this.mailbox.set(hello);
    this.post(0);
    const ram = `memory-backend-file,id=ram,share=on,size=${RAM_BYTES},mem-path=${escapeOption(file)}`;
    const options = ['-m', `${RAM_BYTES}B`, '-object', ram, '-machine', 'memory-backend=ram', '-gdb', 'stdio', '-S'];
    this.child = new Child([...command, ...options], qemuEnvironment());
    this.child.output.on('data', (chunk: Buffer) => {
      this.reply += chunk.toString('latin1');
      this.wake();
    });
    void this.child.ended.then((ending) => {
      this.ending = ending;
      this.wake();
    });
  }

  /** `longestCase` tells how many instructions a case may take before it counts as endless. */
  static async start(platform: Platform, longestCase: () => number): Promise<SharedRamLink> {
    const folder = mkdtempSync(join(tmpdir(), 'armdiff-'));
    try {
      const link = new SharedRamLink(platform, join(folder, 'ram'), longestCase);
      if ((await link.ask(`Z0,${RING.toString(16)},4`, START_TICKS)) && (await link.ask('c', START_TICKS))) return link;
      const why = link.ending ?? `no answer in ${(START_TICKS * TICK_MILLISECONDS) / 1000} s`;
      await link.stop();
      throw new BackendError(`the guest runner did not start: ${why}`);
    } finally {
      // Both processes have it open by now.
      rmSync(folder, { recursive: true, force: true });
    }
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  async exchange(request: Int32Array, into: States, count: number): Promise<Failure | undefined> {
    for (let sent = 0; into.count < count; sent += this.mailbox[TAKEN]) {
      const part = request.subarray(sent, sent + (OUTPUT - INPUT) / 4);
      writeSync(this.ram, part, 0, part.byteLength, INPUT);
      this.post(part.length);
      const failure = await this.runToRing();
      const written = this.progress();
      const taken = this.mailbox[TAKEN] >>> 0;
      if (taken > part.length || written > RAM_BYTES / 4) return 'crash';
      if (written > this.answers.length) this.answers = new Int32Array(written * 2);
      readSync(this.ram, this.answers, 0, written * 4, OUTPUT);
      into.addRecords(this.answers.subarray(0, written), count - into.count);
      if (failure) return failure;
      // A sound runner rings only for more input, or with its output full.
      if (!this.mailbox[RINGING] || (taken === 0 && written === 0)) return 'crash';
    }
    return undefined;
  }

  async stop(): Promise<void> {
    await this.child.stop();
    closeSync(this.ram);
  }

  private post(filled: number): void {
    this.mailbox.fill(0, FILLED)[FILLED] = filled;
    writeSync(this.ram, this.mailbox, 0, this.mailbox.byteLength, MAILBOX);
  }

  /** How many words of answers there are. */
  private progress(): number {
    readSync(this.ram, this.mailbox, FILLED * 4, this.mailbox.byteLength - FILLED * 4, MAILBOX + FILLED * 4);
    return this.mailbox[WRITTEN] >>> 0;
  }

  /**
   * A case can mask every interrupt, so only the host can end an endless one. When answers stop coming it halts the
   * guest, and if it finds it in the same case twice, sends it to an address where it faults.
   */
  private async runToRing(): Promise<Failure | undefined> {
    const ticks = 1 + Math.floor(this.longestCase() / STEPS_PER_TICK);
    let resume = `c${(RING + 4).toString(16)}`;
    let suspect: number | undefined;
    for (let stalls = 0, seen = 0; stalls < MAX_STALLS; stalls++) {
      let reply = await this.ask(resume, ticks);
      if (reply === undefined) {
        this.child.input.write('\x03');
        reply = await this.nextReply(SILENT_TICKS);
      }
      if (reply?.startsWith('T05')) return undefined;
      const registers = reply && (await this.ask('g', SILENT_TICKS));
      if (!registers) break;
      const pc = Buffer.from(registers, 'hex').readUint32LE(PC * 4);
      const written = this.progress();
      const inCase = pc >>> 28 !== RING >>> 28 && pc >>> 16 !== ABANDON >>> 16;
      // It was abandoned already, but a CPU that waits for an interrupt does not move.
      if (pc === ABANDON && resume === ABANDONING) break;
      resume = inCase && written === suspect ? ABANDONING : 'c';
      suspect = inCase ? written : undefined;
      if (written !== seen) stalls = 0;
      seen = written;
    }
    return this.ending === undefined ? 'timeout' : 'crash';
  }

  /** Sends a packet of the GDB protocol. Replies go unacknowledged, as any byte would stop a running guest. */
  private ask(packet: string, ticks: number): Promise<string | undefined> {
    const checksum = Buffer.from(packet).reduce((sum, byte) => sum + byte, 0) & 0xff;
    this.reply = '';
    this.child.input.write(`$${packet}#${checksum.toString(16).padStart(2, '0')}`);
    return this.nextReply(ticks);
  }

  /** Nothing if QEMU ends first, or if more than `ticks` pass without a new answer from the runner. */
  private nextReply(ticks: number): Promise<string | undefined> {
    return new Promise((resolve) => {
      let [silent, seen] = [0, this.progress()];
      const timer = setInterval(() => {
        const written = this.progress();
        silent = written === seen ? silent + 1 : 0;
        seen = written;
        if (silent > ticks) finish();
      }, TICK_MILLISECONDS);
      const finish = (reply?: string): void => {
        clearInterval(timer);
        this.wake = () => {};
        resolve(reply);
      };
      this.wake = () => {
        const reply = /\$([^#]*)#../.exec(this.reply)?.[1];
        if (reply !== undefined || this.ending !== undefined) finish(reply);
      };
      this.wake();
    });
  }
}

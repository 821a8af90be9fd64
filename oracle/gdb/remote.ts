import { connect, type Socket } from 'node:net';
import { BackendError, messageOf } from '../../corpora/text/errors.ts';
import { scaledTimeout, Waiter } from '../process/timeouts.ts';
import { badReply, bytesOfReply, frame, isUnavailable, PacketReader } from './packets.ts';

const REPLY_SECONDS = 10;
const STEP_SECONDS = 2;
/** The parts of REPLY_SECONDS after each of which a request that was not answered may be sent again. */
const WAITS = [0.1, 0.2, 0.3, 0.4];
const MAX_REFUSALS = 5;
/** Small enough for any stub's buffer. */
const MEMORY_CHUNK = 128;
const MAX_UNASKED = 100;
const MAX_OUTPUT = 1024;
const INTERRUPT = '\x03';
const STOP_REPLY = /^[ST][\da-f]{2}/i;

/** The stub has gone, which a case may have caused. */
export class Disconnected extends BackendError {}

/** A connection to a GDB stub: one request at a time. */
export class Remote {
  private readonly socket: Socket;
  private readonly reader = new PacketReader((isGood) => this.acknowledge(isGood));
  private readonly waiter = new Waiter();
  private readonly replies: string[] = [];
  private failure: Error | undefined;
  private stepPacket = 's';
  /** The last packet that we sent, and what the stub has said of it. */
  private last = { packet: '', isAcknowledged: false, refusals: 0 };
  /** What the stub has printed since the last monitor command. */
  private output = '';

  constructor(host: string, port: number) {
    this.socket = connect({ host, port, noDelay: true }).setEncoding('latin1');
    this.socket.on('data', (chunk: string) => this.receive(chunk));
    this.socket.on('error', (error: NodeJS.ErrnoException) =>
      this.fail(new Disconnected(`no connection to the stub (${error.code ?? messageOf(error)})`)),
    );
    this.socket.on('close', () => this.fail(new Disconnected('the stub closed the connection')));
  }

  /** Stops the target, and returns the features that the stub lists. */
  async greet(): Promise<string[]> {
    this.socket.write('+');
    const features = await this.ask('qSupported:xmlRegisters=arm');
    const stop = await this.ask('?');
    if (/;s(;|$)/.test(await this.ask('vCont?'))) {
      // A stub with threads may refuse to step them all, and another would let a second CPU run.
      const thread =
        /thread:([\w.]+)/.exec(stop)?.[1] ??
        /^QC([\w.]+)$/.exec(await this.ask('qC'))?.[1] ??
        /^m([\w.]+)/.exec(await this.ask('qfThreadInfo'))?.[1];
      this.stepPacket = thread && !/^0+$/.test(thread) ? `vCont;s:${thread}` : 'vCont;s';
    }
    return features.split(';');
  }

  /** Runs one of the stub's own commands, and returns what it printed. One that it does not know does nothing. */
  async monitor(command: string): Promise<string> {
    this.output = '';
    await this.ask(`qRcmd,${Buffer.from(command).toString('hex')}`);
    return this.output;
  }

  async ask(request: string): Promise<string> {
    const isStop = (reply: string): boolean => STOP_REPLY.test(reply);
    // A stub that had to stop its target says so unasked.
    const { reply, isRepeated } = await this.exchange(request, (text) => request === '?' || !isStop(text), true);
    if (isRepeated) {
      // A stub that was only slow answers each copy. Those answers end where one of another kind comes.
      if (request !== '?') await this.exchange('?', isStop, false);
      await this.exchange('vMustReplyEmpty', (text) => !isStop(text), false);
    }
    return reply;
  }

  /** Executes one instruction and returns the signal that it stopped with, or nothing if it had to be interrupted. */
  async step(): Promise<number | undefined> {
    // Silence is no reason to send it again, as the target could then take two steps.
    this.send(this.stepPacket);
    let reply = await this.reply(scaledTimeout(STEP_SECONDS));
    // melonDS acknowledges the step first. Asking works whether or not a stop reply follows.
    if (reply === 'OK') reply = await this.ask('?');
    if (reply === undefined) {
      this.socket.write(INTERRUPT);
      if ((await this.reply(scaledTimeout(REPLY_SECONDS))) === undefined)
        throw new BackendError('the target does not stop');
      return undefined;
    }
    if (/^[WX]/.test(reply)) throw new Disconnected(`the program under the stub ended (${reply.slice(0, 3)})`);
    if (!STOP_REPLY.test(reply)) throw badReply('the stub answered a single step with', reply);
    return Number.parseInt(reply.slice(1, 3), 16);
  }

  /** Nothing if the memory cannot be read, which some stubs say with an empty reply. */
  async read(address: number, size: number): Promise<Buffer | undefined> {
    const bytes = Buffer.alloc(size);
    for (let done = 0; done < size; ) {
      const request = `m${(address + done).toString(16)},${Math.min(MEMORY_CHUNK, size - done).toString(16)}`;
      const reply = await this.ask(request);
      if (/^(E..|E\..*|)$/.test(reply) || isUnavailable(reply)) return undefined;
      done += bytesOfReply(reply, request).copy(bytes, done);
    }
    return bytes;
  }

  /** Whether the memory could be written. */
  async write(address: number, bytes: Uint8Array): Promise<boolean> {
    for (let done = 0; done < bytes.length; done += MEMORY_CHUNK) {
      const part = Buffer.from(bytes.subarray(done, done + MEMORY_CHUNK));
      const request = `M${(address + done).toString(16)},${part.length.toString(16)}:${part.toString('hex')}`;
      if ((await this.ask(request)) !== 'OK') return false;
    }
    return true;
  }

  /** Ends a program that the stub itself started, as GDB does on leaving. It would otherwise run on. */
  async endProgram(): Promise<void> {
    if ((await this.ask('qAttached')) === '0') await this.ask('k');
  }

  /** It does not detach, which would let the target run. */
  close(): void {
    this.socket.destroy();
  }

  private send(request: string): void {
    this.last = { packet: frame(request), isAcknowledged: false, refusals: 0 };
    this.socket.write(this.last.packet);
  }

  private acknowledge(isGood: boolean): void {
    if (isGood) this.last.isAcknowledged = true;
    else if (++this.last.refusals > MAX_REFUSALS) throw new BackendError('the stub keeps refusing a packet as damaged');
    else this.socket.write(this.last.packet);
  }

  /** Sends a request and waits for a packet that `isReply`. A stub drops requests while it waits for a `+` of ours. */
  private async exchange(
    request: string,
    isReply: (packet: string) => boolean,
    mayRepeat: boolean,
  ): Promise<{ reply: string; isRepeated: boolean }> {
    this.send(request);
    let isRepeated = false;
    for (let waits = 0, unasked = 0; waits < WAITS.length && unasked < MAX_UNASKED; ) {
      const reply = await this.reply(WAITS[waits] * scaledTimeout(REPLY_SECONDS));
      if (reply !== undefined && isReply(reply)) return { reply, isRepeated };
      if (reply !== undefined) unasked++;
      else if (++waits < WAITS.length && mayRepeat) {
        // A stub that has the request gets longer, and a monitor command as long as it takes.
        if (this.last.isAcknowledged && (waits < WAITS.length - 1 || request.startsWith('qRcmd'))) continue;
        this.send(request);
        isRepeated = true;
      }
    }
    throw new BackendError(`the stub did not answer "${request.slice(0, 40)}" (is another debugger connected?)`);
  }

  private async reply(seconds: number): Promise<string | undefined> {
    await this.waiter.until(() => this.replies.length > 0 || this.failure !== undefined, seconds);
    if (this.replies.length === 0 && this.failure) throw this.failure;
    return this.replies.shift();
  }

  private receive(chunk: string): void {
    try {
      for (const packet of this.reader.push(chunk)) {
        this.socket.write('+');
        const isConsoleOutput = /^O[\da-f]*$/i.test(packet);
        if (isConsoleOutput) this.output = (this.output + Buffer.from(packet.slice(1), 'hex')).slice(-MAX_OUTPUT);
        if (!isConsoleOutput && this.replies.push(packet) > MAX_UNASKED)
          throw badReply('the stub keeps sending', packet);
      }
      if (this.replies.length > 0) this.waiter.wake();
    } catch (error) {
      this.fail(error as Error);
    }
  }

  private fail(error: Error): void {
    this.failure ??= error;
    this.socket.destroy();
    this.waiter.wake();
  }
}

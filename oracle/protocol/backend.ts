import { codeAddressOf, dataPageOf } from '../../corpora/case/memory-map.ts';
import { inRam, parseRam, type Ram } from '../../corpora/case/ram.ts';
import { emptyState } from '../../corpora/case/state.ts';
import { PAGE_SIZE } from '../../emulator/memory.ts';
import type { CpuName } from '../../emulator/profile.ts';
import { CRASH, EXECUTION, PC, SP, T_BIT, TIMEOUT, UNSUPPORTED, USER_WORDS } from '../../emulator/state.ts';
import type { Backend } from '../backend.ts';
import { Batch } from '../batch.ts';
import { asKnownTo, cpusOf } from '../part.ts';
import { splitWords } from '../process/words.ts';
import type { States } from '../states.ts';
import { BinaryWire } from './binary/wire.ts';
import { Command } from './command.ts';
import { type Asking, Conversation } from './conversation.ts';
import type { Description } from './description.ts';
import { type Introduction, introduce, readGreeting } from './introduce.ts';
import { excerpt } from './lines.ts';
import { Refusals } from './refusals.ts';
import { Requests } from './requests.ts';
import { Results } from './results.ts';
import type { Answer, Wire } from './wire.ts';

const MAX_NOTES = 5;

/** `movs r0, #0`, with no more of a case than its instruction set, memory map, stack and privileged state. */
function trivialLike(batch: Batch, index: number): Batch {
  const { profile, stream, initial } = batch.case(index);
  const { isa } = stream;
  const address = stream.ram ? codeAddressOf(stream.ram) : stream.address;
  const state = emptyState(batch.width);
  state.words.set(initial.words.subarray(USER_WORDS), USER_WORDS);
  state.words[SP] = initial.words[SP];
  state.words[PC] = address;
  state.words[EXECUTION] = initial.words[EXECUTION] & T_BIT;
  const words = [isa === 'a32' ? 0xe3b00000 | 0 : 0x2000];
  return Batch.of([{ profile, stream: { address, isa, words, ram: stream.ram }, initial: state }]);
}

/** A command that answers cases, as lines or in binary. */
export class CommandBackend implements Backend {
  readonly name: string;
  readonly statesPerStream: number;
  readonly suitsLargeBatches: boolean;
  readonly notes: string[] = [];
  readonly reports = new Set<string>();
  ram: Ram | undefined;
  private readonly command: Command;
  private readonly wire: Wire;
  private readonly conversation: Conversation;
  private isClosed = false;
  private description: Description | undefined;
  /** The version that the last answer gave, if it gave one. */
  private answeredAs: string | undefined;
  private refusals = new Refusals({}, undefined);
  private queue: Promise<unknown> = Promise.resolve();

  private constructor(command: Command, { greeting, wire, connection }: Introduction) {
    this.name = command.name;
    this.command = command;
    this.wire = wire;
    // A case costs next to nothing in binary, unless JavaScript has to unpack it.
    this.suitsLargeBatches = wire instanceof BinaryWire && !command.hosted;
    this.statesPerStream = this.suitsLargeBatches ? 32 : 8;
    this.conversation = new Conversation(command, wire, connection);
    this.describe(greeting);
  }

  /** `greets`: the command is known to greet at once. */
  static async open(command: Command, greets: boolean): Promise<CommandBackend> {
    return new CommandBackend(command, await introduce(command, greets));
  }

  get product(): string {
    return this.description?.name ?? this.name;
  }

  get version(): string {
    return this.answeredAs ?? this.description?.version ?? 'unknown';
  }

  get cpus(): readonly CpuName[] | undefined {
    return cpusOf(this.description ?? {});
  }

  get lacking(): readonly string[] | undefined {
    return this.description?.lacks;
  }

  get has(): readonly string[] {
    return this.description?.has ?? [];
  }

  get ignore(): readonly string[] | undefined {
    return this.description?.ignore;
  }

  get shapes(): Readonly<Record<string, boolean>> {
    return this.description?.shapes ?? {};
  }

  get unreported(): ReadonlySet<string> {
    return this.wire.unreported;
  }

  async maps({ ram }: Batch): Promise<boolean> {
    return inRam(this.ram, codeAddressOf(ram)) && inRam(this.ram, dataPageOf(ram), PAGE_SIZE);
  }

  async run(batch: Batch): Promise<States> {
    const { refusals } = this;
    const results = new Results(this, batch, this.description?.runs ?? 1, refusals.of(batch));
    const asking = this.askingFor(batch, results);
    await asking.requests.prepare(this.conversation.hasFailed);
    await this.inTurn(async () => {
      try {
        if (batch.needsNewProcess) await this.conversation.end();
        await this.conversation.ask(asking);
      } finally {
        // Work that was under way at the close may still come, and must leave no process behind.
        if (this.isClosed) await this.conversation.end();
      }
    });
    asking.requests.recycle();
    // A greeting that came late may refuse cases that have been asked.
    const reasons = this.refusals === refusals ? [] : this.refusals.of(batch);
    for (let place = 0; reasons.length > 0 && place < results.asked.length; place++) {
      const error = reasons[results.asked[place]];
      if (error) results.set(place, { result: UNSUPPORTED, error });
    }
    return results.finish();
  }

  restart(): Promise<void> {
    return this.inTurn(() => this.conversation.end());
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.inTurn(() => this.conversation.close());
  }

  private requestsFor(batch: Batch, indices: readonly number[]): Requests {
    const known = asKnownTo(this.description ?? {}, batch);
    return new Requests(this.wire, known, this.refusals.keys(known), indices);
  }

  private askingFor(batch: Batch, results: Results): Asking {
    const { asked } = results;
    const requests = this.requestsFor(batch, asked);
    // Each hang costs a wait and a restart, so an expendable batch is given up at its first.
    let hung = false;
    return {
      requests,
      trivial: () => this.requestsFor(trivialLike(batch, asked[0]), [0]),
      waived: () => hung,
      accept: (place, message) => {
        // It died of the request that asked for its greeting, and may have given that only now.
        if (!this.description) this.describe(readGreeting(this.command, this.conversation.greeting));

        const answer = this.wire.read(message, batch, asked[place]);
        this.answeredAs = answer.version;
        results.set(place, this.noted(answer));
      },
      acceptRight: (place, count) => {
        for (let i = 0; i < count; i++) results.setRight(place + i);
      },
      fail: (place, failure, ending) => {
        results.set(place, this.noted({ result: failure === 'crash' ? CRASH : TIMEOUT, error: ending }));
        if (failure === 'crash' || requests.isEndless(place) || !batch.expendable) return;
        hung = true;
        this.note('it hung, so some later cases were skipped as unsupported');
      },
    };
  }

  /** After an error, what the command still writes answers nothing. */
  private inTurn(work: () => Promise<void>): Promise<void> {
    const result = this.queue.then(work).catch(async (error: unknown) => {
      await this.conversation.disconnect();
      throw error;
    });
    this.queue = result.catch(() => {});
    return result;
  }

  private describe(description: Description | undefined): void {
    if (!description) return;
    this.description = description;
    this.ram = description.ram === undefined ? undefined : parseRam(description.ram);
    this.refusals = new Refusals(description, this.ram);
  }

  /** Makes what the command said of a case fit to be shown, and notes it if the case failed. */
  private noted(answer: Answer): Answer {
    const { result, error } = answer;
    if (!error) return answer;
    if (result !== UNSUPPORTED) this.note(error);
    return { result, error: excerpt(error, 2500) };
  }

  private note(error: string): void {
    if (this.notes.length >= MAX_NOTES) return;
    const note = `${this.name} failed on a case: ${excerpt(error, 500)}`;
    // Messages that differ only in their numbers are one message.
    const shape = (text: string): string => text.replace(/\b(0x)?[\da-f]*\d[\da-f]*\b/gi, '');
    if (!this.notes.some((old) => shape(old) === shape(note))) this.notes.push(note);
  }
}

/** `cmd:COMMAND`. Our own `serve` is asked to say what it serves, so that its known divergences apply. */
export async function openCommand(command: string, name: string): Promise<Backend> {
  const words = splitWords(command);
  const isServe = /(^|[\\/])(armdiff|cli[\\/]main\.[jt]s)$/.test(words[words.indexOf('serve') - 1] ?? '');
  return CommandBackend.open(new Command(name, isServe ? [...words, '--greet'] : words), isServe);
}

import { parseRam, type Ram } from '../../corpora/case/ram.ts';
import { BackendError, InputError, messageOf } from '../../corpora/text/errors.ts';
import type { CpuName } from '../../emulator/profile.ts';
import type { Backend } from '../backend.ts';
import type { Batch } from '../batch.ts';
import { unpackBatch } from '../protocol/binary/request.ts';
import { BinaryWire } from '../protocol/binary/wire.ts';
import { type Description, greetingLine } from '../protocol/description.ts';
import { parseGreeting } from '../protocol/greeting.ts';
import { Refusals } from '../protocol/refusals.ts';
import { Results } from '../protocol/results.ts';
import type { Message } from '../protocol/wire.ts';
import type { States } from '../states.ts';
import type { Adapter } from './adapter.ts';
import { Answers } from './answers.ts';
import { answer } from './run-batch.ts';

function descriptionOf(adapter: Adapter): Description {
  try {
    return parseGreeting(greetingLine(adapter));
  } catch (error) {
    throw new InputError(`the adapter describes itself wrongly: ${messageOf(error)}`);
  }
}

/**
 * An adapter in this process, where a debugger and a coverage tool see it, and where nothing can stop it if it hangs.
 * Its cases and answers take the form that they have for `module:`, so that both are held to the same rules.
 */
export class InProcessBackend implements Backend {
  readonly name: string;
  readonly product: string;
  readonly version: string;
  readonly statesPerStream = 8;
  readonly cpus: readonly CpuName[] | undefined;
  readonly lacking: readonly string[] | undefined;
  readonly ignore: readonly string[] | undefined;
  readonly ram: Ram | undefined;
  readonly shapes: Readonly<Record<string, boolean>>;
  readonly notes: string[] = [];
  readonly reports = new Set<string>();
  private readonly runs: number;
  private readonly wire = new BinaryWire();
  readonly unreported = this.wire.unreported;
  private readonly adapter: Adapter;
  private readonly refusals: Refusals;
  private readonly splitter = this.wire.open(true).splitter;
  private messages: Message[] = [];
  private readonly answers = new Answers((bytes) =>
    this.messages.push(...this.splitter.push(Buffer.from(bytes)).filter((reply) => typeof reply !== 'number')),
  );
  /** An adapter runs one case at a time, even where it waits for something. */
  private turn: Promise<unknown> = Promise.resolve();

  /** It is called by its `role` unless it has a name. */
  constructor(adapter: Adapter, role: string) {
    const description = descriptionOf(adapter);
    this.adapter = adapter;
    this.product = description.name ?? role;
    this.name = role === 'target' || this.product === role ? this.product : `${this.product} as ${role}`;
    this.version = description.version ?? 'unknown';
    this.cpus = description.cpus;
    this.lacking = description.lacks;
    this.ignore = description.ignore;
    this.ram = description.ram === undefined ? undefined : parseRam(description.ram);
    this.runs = description.runs ?? 1;
    this.shapes = description.shapes ?? {};
    this.refusals = new Refusals(description, this.ram);
  }

  run(batch: Batch): Promise<States> {
    const results = this.turn.then(() => this.runNow(batch));
    this.turn = results.catch(() => {});
    return results;
  }

  async close(): Promise<void> {}

  private async runNow(batch: Batch): Promise<States> {
    const { wire, refusals, runs } = this;
    const results = new Results(this, batch, runs, refusals.of(batch));
    this.messages = [];
    for (const { buffer, byteOffset, length } of wire.pack(batch, refusals.keys(batch), results.asked, false))
      await answer(this.adapter, unpackBatch(new Int32Array(buffer, byteOffset, length / 4)), this.answers);
    try {
      for (const [place, index] of results.asked.entries())
        results.set(place, wire.read(this.messages[place], batch, index));
      return results.finish();
    } catch (error) {
      throw error instanceof InputError ? new BackendError(`${this.name} gave a bad answer: ${error.message}`) : error;
    }
  }
}

import { isStateless } from '../../../corpora/case/format.ts';
import type { StateKey } from '../../../corpora/case/key.ts';
import { LINE_BYTES } from '../../../corpora/case/memory-map.ts';
import { inSlab } from '../../../corpora/case/slab.ts';
import type { State } from '../../../corpora/case/state.ts';
import { bitsOfKeys, KEYS_BY_NAME, keysOf } from '../../../corpora/case/state-keys.ts';
import { byteLength } from '../../../corpora/case/stream.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import { hex } from '../../../corpora/text/hex.ts';
import { OUTCOME, OUTCOMES, VECTOR_WORDS, VECTORS } from '../../../emulator/state.ts';
import type { Batch } from '../../batch.ts';
import { withMemoryUnderCode } from '../../listed-memory.ts';
import { LINE_STRIDE } from '../../states.ts';
import { Reported } from '../reported.ts';
import type { Answer, Message, Splitter, Wire } from '../wire.ts';
import { HEAD, MessageSplitter, REFUSAL, STATE, STATELESS, SWITCH_LINE, textAt } from './format.ts';
import { ReplyReader } from './replies.ts';
import { packBatches, recyclePieces } from './request.ts';
import { readSections } from './sections.ts';

/** Whether a record's lines are as States keeps them, and lie clear of the code. */
function isPlain(record: Int32Array, width: number, start: number, end: number): boolean {
  let last = -1;
  let plain = true;
  for (let at = width + 1; at < record.length; at += LINE_STRIDE) {
    const address = record[at] >>> 0;
    if (address % LINE_BYTES !== 0) throw new InputError(`its line at ${hex(address)} is not aligned`);
    let any = 0;
    for (let k = 1; k < LINE_STRIDE; k++) any |= record[at + k];
    plain &&= any !== 0 && address > last && (address >= end || address + LINE_BYTES <= start);
    last = address;
  }
  return plain;
}

function stateOf(record: Int32Array, width: number): State {
  const memory = new Map<number, Int32Array>();
  for (let at = width + 1; at < record.length; at += LINE_STRIDE) {
    memory.set(record[at] >>> 0, record.subarray(at + 1, at + LINE_STRIDE));
  }
  return { words: record.subarray(0, width), memory };
}

/** An answer's state and sections, with zeros for the words that were left out. */
function bodyOf(answer: Int32Array, omitted: number): Int32Array {
  if (omitted === 0) return answer.subarray(HEAD);
  const body = inSlab(answer.length - HEAD + omitted);
  for (let i = 0; i < answer.length - HEAD; i++) body[i < VECTORS ? i : i + omitted] = answer[HEAD + i];
  return body;
}

/** Batches of flat records out, and a flat record back for each. */
export class BinaryWire implements Wire {
  private readonly reported = new Reported();
  readonly unreported = this.reported.unreported;
  readonly recycle = recyclePieces;
  /** For each batch, the bits of a record that its keys own. */
  private readonly masks = new WeakMap<Batch, Int32Array>();

  private readonly omitsVectors: boolean;
  private lastReports: string | undefined;

  /** `omitsVectors`: the command has offered to do without the vector registers, where the CPU has none. */
  constructor(omitsVectors: boolean = false) {
    this.omitsVectors = omitsVectors;
  }

  /** `greeted`: the command's greeting has been read already. */
  open(greeted: boolean = false): { opening: string; splitter: Splitter } {
    const messages = new MessageSplitter(!greeted);
    return {
      opening: SWITCH_LINE,
      splitter: {
        push: (chunk, awaited) => {
          const reader = new ReplyReader(this.takeReports, awaited, awaited ? this.omittedIn(awaited.batch) : 0);
          messages.scan(chunk, reader);
          return reader.replies;
        },
        get partial() {
          return messages.partial;
        },
      },
    };
  }

  pack(batch: Batch, keys: readonly StateKey[], indices: readonly number[], careful: boolean): Iterable<Buffer> {
    return packBatches(batch, keys, indices, careful, this.omittedIn(batch));
  }

  read(answer: Message, batch: Batch, index: number): Answer {
    if (typeof answer === 'string') throw new InputError('it is no binary message');
    if (answer[1] === STATE) return this.readFinal(bodyOf(answer, this.omittedIn(batch)), batch, index);
    if (answer[1] === REFUSAL) throw new InputError(textAt(answer, 2));
    if (answer[1] !== STATELESS) throw new InputError(`there is no message of kind ${answer[1]}`);
    if (!isStateless(answer[2])) throw new InputError(`outcome ${answer[2]} needs a final state`);
    return { result: answer[2], error: textAt(answer, 3) };
  }

  /** How many words of each state do not travel. */
  private omittedIn({ profile }: Batch): number {
    return this.omitsVectors && !profile.features.has('fp') ? VECTOR_WORDS : 0;
  }

  private readFinal(words: Int32Array, batch: Batch, index: number): Answer {
    const { width } = batch;
    const end = width + 1 + (words[width] >>> 0) * LINE_STRIDE;
    if (end === words.length) return { result: this.readState(words, batch, index) };
    if (end > words.length - 2) {
      throw new InputError(`its size does not fit a state of ${width} words and its count of memory lines`);
    }
    const { bus, unknown } = readSections(words.subarray(end));
    return { result: this.readState(words.subarray(0, end), batch, index), bus, unknown };
  }

  private readState(record: Int32Array, batch: Batch, index: number): Answer['result'] {
    const { width } = batch;
    if (OUTCOMES[record[OUTCOME]] === undefined) throw new InputError(`there is no outcome ${record[OUTCOME]}`);
    if (isStateless(record[OUTCOME])) return record[OUTCOME];
    if (!this.masks.has(batch)) this.masks.set(batch, bitsOfKeys(keysOf(batch.profile, width)));
    const mask = this.masks.get(batch) as Int32Array;
    for (let i = 0; i < width; i++) record[i] &= mask[i];
    const { group } = batch.referenceRuns[index];
    const { address } = group.stream;
    const end = address + byteLength(group.stream);
    if (isPlain(record, width, address, end) && !listsAnyOf(batch, index, address, end)) return record;
    return withMemoryUnderCode(stateOf(record, width), batch.initial.get(index), group.stream);
  }

  private readonly takeReports = (text: string): void => {
    // It comes again with every piece of a batch.
    if (text === this.lastReports) return;
    this.lastReports = text;
    const names = text.split(' ');
    // A newer adapter may know keys that this release does not.
    this.reported.addKeys(names.flatMap((name) => KEYS_BY_NAME.get(name) ?? []));
    this.reported.addMemory(names.includes('memory'));
  };
}

function listsAnyOf({ initial }: Batch, index: number, start: number, end: number): boolean {
  for (let at = initial.offsets[index] + initial.width + 1; at < initial.endOf(index); at += LINE_STRIDE) {
    const address = initial.words[at] >>> 0;
    if (address < end && address + LINE_BYTES > start) return true;
  }
  return false;
}

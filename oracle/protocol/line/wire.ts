import { StringDecoder } from 'node:string_decoder';
import { isStateless } from '../../../corpora/case/format.ts';
import type { StateKey } from '../../../corpora/case/key.ts';
import { keysOf } from '../../../corpora/case/state-keys.ts';
import { OUTCOME } from '../../../emulator/state.ts';
import type { Batch } from '../../batch.ts';
import { listedMemory, withMemoryUnderCode } from '../../listed-memory.ts';
import { LineSplitter } from '../lines.ts';
import type { Answer, Splitter, Wire } from '../wire.ts';
import { AnswerReader } from './answer.ts';
import { requestLine } from './write.ts';

/** Larger buffers get pages of their own, whose faults cost more than the copying. */
const LINES_PER_WRITE = 32;

/** A case of a batch as the line protocol asks for it, which is also how messages show it. */
export function requestFor(
  batch: Batch,
  index: number,
  keys: readonly StateKey[] = keysOf(batch.profile, batch.width),
): string {
  const binary = batch.case(index);
  return requestLine(binary, keys, listedMemory(binary.initial, batch.referenceRuns[index]));
}

/** A case a line, and a final state a line. */
export class LineWire implements Wire {
  private readonly reader = new AnswerReader();
  readonly unreported = this.reader.unreported;

  open(): { splitter: Splitter } {
    const decoder = new StringDecoder();
    const lines = new LineSplitter();
    return {
      splitter: {
        push: (chunk) => lines.push(decoder.write(chunk)),
        get partial() {
          return lines.partial;
        },
      },
    };
  }

  *pack(batch: Batch, keys: readonly StateKey[], indices: readonly number[]): Iterable<Uint8Array> {
    for (let at = 0; at < indices.length; at += LINES_PER_WRITE) {
      const lines = indices.slice(at, at + LINES_PER_WRITE).map((index) => `${requestFor(batch, index, keys)}\n`);
      yield Buffer.from(lines.join(''), 'latin1');
    }
  }

  read(line: string, batch: Batch, index: number): Answer {
    const referenceRun = batch.referenceRuns[index];
    const initial = batch.initial.get(index);
    const { state, error, version, unknown } = this.reader.read(line, listedMemory(initial, referenceRun));
    if (isStateless(state.words[OUTCOME])) return { result: state.words[OUTCOME], error, version };
    return { result: withMemoryUnderCode(state, initial, referenceRun.group.stream), version, bus: state.bus, unknown };
  }
}

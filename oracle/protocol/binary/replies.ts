import { isStateless } from '../../../corpora/case/format.ts';
import { OUTCOME, VECTORS } from '../../../emulator/state.ts';
import type { States } from '../../states.ts';
import type { Awaited, Reply } from '../wire.ts';
import { HEAD, type MessageReader, REPORTS, STATE, textAt } from './format.ts';

/** Sorts a command's messages. Right answers are only counted, since an object for each costs more than its case. */
export class ReplyReader implements MessageReader {
  readonly replies: Reply[] = [];
  private readonly onReports: (text: string) => void;
  private readonly awaited: Awaited | undefined;
  /** How many words of each state do not travel. */
  private readonly omitted: number;

  constructor(onReports: (text: string) => void, awaited: Awaited | undefined, omitted: number) {
    this.onReports = onReports;
    this.awaited = awaited;
    this.omitted = omitted;
  }

  text(text: string): void {
    this.replies.push(text);
  }

  words(words: Int32Array, at: number, end: number): void {
    const { awaited, replies } = this;
    if (words[at + 1] === REPORTS) {
      this.onReports(textAt(words.subarray(at, end), HEAD));
      return;
    }
    const isAwaited = awaited !== undefined && awaited.next < awaited.end;
    const isRight =
      isAwaited && this.isRecord(words, at, end, awaited.batch.reference, awaited.indices[awaited.next++]);
    const last = replies.length > 0 ? replies[replies.length - 1] : undefined;
    if (isRight && typeof last === 'number') replies[replies.length - 1] = last + 1;
    else replies.push(isRight ? 1 : words.subarray(at, end));
  }

  private isRecord(answer: Int32Array, at: number, end: number, states: States, index: number): boolean {
    const { words } = states;
    const { omitted } = this;
    const offset = states.offsets[index];
    const state = at + HEAD;
    const size = end - state;
    if (answer[at + 1] !== STATE || size + omitted !== states.endOf(index) - offset) return false;
    let differing = 0;
    for (let i = 0; i < VECTORS; i++) differing |= answer[state + i] ^ words[offset + i];
    for (let i = VECTORS; i < size; i++) differing |= answer[state + i] ^ words[offset + omitted + i];
    return differing === 0 && !isStateless(words[offset + OUTCOME]);
  }
}

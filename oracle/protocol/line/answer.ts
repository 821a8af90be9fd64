import type { PartialState } from '../../../corpora/case/case.ts';
import { isStateless } from '../../../corpora/case/format.ts';
import { isObject, parseState } from '../../../corpora/case/parse/state.ts';
import type { Range, State } from '../../../corpora/case/state.ts';
import { STATE_KEYS } from '../../../corpora/case/state-keys.ts';
import type { Bits } from '../../../corpora/known/bits.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import { hex } from '../../../corpora/text/hex.ts';
import { OUTCOME } from '../../../emulator/state.ts';
import { firstGap } from '../../listed-memory.ts';
import { parseLine } from '../lines.ts';
import { isRequired, Reported } from '../reported.ts';
import { parseUnknown } from '../unknown.ts';

const REQUIRED = STATE_KEYS.filter(isRequired);

/** What a line may have besides a state. */
interface Remarks {
  error?: string;
  version?: string;
  unknown?: Bits;
}

function parseAnswer(line: string): PartialState & Remarks {
  const value = parseLine(line);
  if (!isObject(value)) throw new InputError('the line is not a JSON object');
  const { error, version } = value;
  if (version !== undefined && typeof version !== 'string') throw new InputError('version: must be a string');
  const unknown = parseUnknown(value.unknown);
  delete value.version;
  delete value.unknown;
  if (error !== undefined) {
    if (typeof error !== 'string') throw new InputError('error: must be a string');
    if (value.outcome === undefined) throw new InputError(error);
    delete value.error;
  }
  return { ...parseState(value, 'answer'), error, version, unknown };
}

/** Reads one command's answers, and keeps track of the state that it has never reported. */
export class AnswerReader {
  private readonly reported = new Reported();
  readonly unreported = this.reported.unreported;

  /** `asked` is the memory that the request listed. An InputError says what is wrong with the line. */
  read(line: string, asked: readonly Range[]): { state: State } & Remarks {
    const { state, keys, ranges, error, version, unknown } = parseAnswer(line);
    if (isStateless(state.words[OUTCOME])) return { state, error, version };
    if (keys.filter(isRequired).length < REQUIRED.length) {
      const missing = REQUIRED.filter((key) => !keys.includes(key) && ~(unknown?.mask[key.word] ?? 0) & key.bits);
      if (missing.length > 0) throw new InputError(`it lacks ${missing.map(({ name }) => name).join(', ')}`);
    }
    this.reported.addKeys(keys);
    const answer = { state, version, ...(unknown && { unknown }) };
    if (ranges.length === 0 && asked.length === 0) return answer;
    if (!this.reported.addMemory(ranges.length > 0)) return answer;
    for (const range of asked) {
      const gap = firstGap(range, ranges);
      if (gap !== undefined) throw new InputError(`its memory lacks ${hex(gap)}, which the request listed`);
    }
    return answer;
  }
}

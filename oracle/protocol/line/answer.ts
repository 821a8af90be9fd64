import type { PartialState } from '../../../corpora/case/case.ts';
import { isStateless } from '../../../corpora/case/format.ts';
import { isObject, parseState } from '../../../corpora/case/parse/state.ts';
import type { Range, State } from '../../../corpora/case/state.ts';
import { STATE_KEYS } from '../../../corpora/case/state-keys.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import { hex } from '../../../corpora/text/hex.ts';
import { OUTCOME } from '../../../emulator/state.ts';
import { firstGap } from '../../listed-memory.ts';
import { parseLine } from '../lines.ts';
import { isRequired, Reported } from '../reported.ts';

const REQUIRED = STATE_KEYS.filter(isRequired);

function parseAnswer(line: string): PartialState & { error?: string; version?: string } {
  const value = parseLine(line);
  if (!isObject(value)) throw new InputError('the line is not a JSON object');
  const { error, version } = value;
  if (version !== undefined && typeof version !== 'string') throw new InputError('version: must be a string');
  delete value.version;
  if (error !== undefined) {
    if (typeof error !== 'string') throw new InputError('error: must be a string');
    if (value.outcome === undefined) throw new InputError(error);
    delete value.error;
  }
  return { ...parseState(value, 'answer'), error, version };
}

/** Reads one command's answers, and keeps track of the state that it has never reported. */
export class AnswerReader {
  private readonly reported = new Reported();
  readonly unreported = this.reported.unreported;

  /** `asked` is the memory that the request listed. An InputError says what is wrong with the line. */
  read(line: string, asked: readonly Range[]): { state: State; error?: string; version?: string } {
    const { state, keys, ranges, error, version } = parseAnswer(line);
    if (isStateless(state.words[OUTCOME])) return { state, error, version };
    if (keys.filter(isRequired).length < REQUIRED.length) {
      const missing = REQUIRED.filter((key) => !keys.includes(key));
      throw new InputError(`it lacks ${missing.map(({ name }) => name).join(', ')}`);
    }
    this.reported.addKeys(keys);
    if (ranges.length === 0 && asked.length === 0) return { state, version };
    if (!this.reported.addMemory(ranges.length > 0)) return { state, version };
    for (const range of asked) {
      const gap = firstGap(range, ranges);
      if (gap !== undefined) throw new InputError(`its memory lacks ${hex(gap)}, which the request listed`);
    }
    return { state, version };
  }
}

/** Where in a log a finding is, and how it came there. */
import { REGISTER_NAMES } from '../../corpora/case/state-keys.ts';
import { formatWord } from '../../corpora/case/stream.ts';
import { hex } from '../../corpora/text/hex.ts';
import type { Profile } from '../../emulator/profile.ts';
import { itStateOf, PC } from '../../emulator/state.ts';
import type { Isa } from '../../emulator/table/encoding.ts';
import { disassemble } from '../../reports/disassemble.ts';
import type { History } from './check/history.ts';
import type { Program } from './check/program.ts';
import { PSR } from './record.ts';

const STEPS_BEFORE = 4;

export interface LoggedStep {
  /** It counts from 1. */
  step: number;
  /** That of the record before it. In a binary log, the number of that record. */
  line: number;
  address: string;
  /** Such as "main+0x1c". */
  symbol?: string;
  /** The instruction, or a block's first, where it is known and has run. */
  isa?: Isa;
  word?: string;
  text?: string;
  /** The core registers and the PSR that the next record has otherwise. */
  changes: Record<string, string>;
}

export interface Place extends LoggedStep {
  /** The few steps before it, in order. */
  before: LoggedStep[];
}

/** By step, what its disassembly needs. That is asynchronous, and so waits for the end of the log. */
const pending = new WeakMap<LoggedStep, { isa: Isa; word: number; itState: number }>();

function loggedStep(history: History, program: Program, step: number): LoggedStep {
  const [{ words, line }, next] = [history.recordAt(step), history.recordAt(step + 1)];
  const instruction = history.opAt(step)?.instruction;
  const changes: LoggedStep['changes'] = {};
  for (let n = 0; n <= PSR; n++) {
    if (n !== PC && next.words[n] !== words[n]) changes[REGISTER_NAMES[n] ?? 'psr'] = hex(next.words[n]);
  }
  const logged: LoggedStep = { step, line, address: hex(words[PC]), symbol: program.symbolAt(words[PC]), changes };
  if (!instruction) return logged;
  const { word, context } = instruction;
  pending.set(logged, { isa: context.isa, word, itState: itStateOf(words[PSR]) });
  return Object.assign(logged, { isa: context.isa, word: formatWord(context.isa, word) });
}

export function placeOf(history: History, program: Program, step: number): Place {
  const earlier = Array.from({ length: STEPS_BEFORE }, (_, i) => step - STEPS_BEFORE + i).filter((each) =>
    history.has(each),
  );
  return Object.assign(loggedStep(history, program, step), {
    before: earlier.map((each) => loggedStep(history, program, each)),
  });
}

/** Gives each of its steps its `text`. */
export async function withDisassembly(place: Place, profile: Profile): Promise<Place> {
  for (const step of [...place.before, place]) {
    const code = pending.get(step);
    if (!code) continue;
    [step.text] = await disassemble(
      { address: Number(step.address), isa: code.isa, words: [code.word] },
      profile,
      code.itState,
    );
  }
  return place;
}

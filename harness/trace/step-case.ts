/** A step that is cut out of a log, as a case at the program's own addresses. */
import type { BinaryCase } from '../../corpora/case/case.ts';
import { parseBits } from '../../corpora/known/bits.ts';
import type { Profile } from '../../emulator/profile.ts';
import { OK, PC } from '../../emulator/state.ts';
import { type CheckSettings, TraceChecker } from './check/checker.ts';
import type { Op } from './check/code.ts';
import { Loads } from './check/loads.ts';
import { Program } from './check/program.ts';
import { wrongStepOf } from './check/wrong-step.ts';
import { conventionOf } from './convention.ts';
import { readerFor } from './read/log.ts';
import { LogError, type LogFormat, type LogRecord } from './record.ts';

export interface Excerpt {
  readonly format: LogFormat;
  /** At least one. */
  readonly records: readonly LogRecord[];
}

/** Nothing if the text does not start with a whole record of any format. */
export function excerptOf(text: string): Excerpt | undefined {
  const bytes = Buffer.from(`${text}\n`);
  const records: LogRecord[] = [];
  let format: LogFormat | undefined;
  try {
    const reader = readerFor(bytes, (record) => records.push(record.clone()));
    format = reader.format;
    reader.push(bytes);
    reader.end();
  } catch (error) {
    if (!(error instanceof LogError)) throw error;
  }
  return format && records.length > 0 ? { format, records } : undefined;
}

/** The first step, with what it loads if the next record shows that. Nothing if the log does not give its code. */
export function caseOfStep({ format, records }: Excerpt, profile: Profile): BinaryCase | undefined {
  const settings: CheckSettings = { profile, program: new Program([]), ram: [], ignored: parseBits([]), isQemu: false };
  const { convention } = conventionOf(settings, { pcLeads: format.pcLeads, blocks: false }, records);
  const checker = new TraceChecker(settings, convention, records[0], () => {});
  const { processor, code } = checker;
  const { cpu, memory } = processor;
  const [before, next] = records.slice(0, 2).map((record) => checker.normalise(record.clone()));
  code.learn(before.accesses);
  processor.load(before);
  const initial = processor.save();
  const first = code.of(before, cpu, next?.words[PC] ?? 0);
  if (!first) return undefined;
  if (next && !format.blocks) {
    const loads = new Loads(processor);
    loads.findRoutes(first, before);
    memory.restart();
    memory.supply = loads.supplyFor(first, before.words[PC], next, true);
    processor.load(before);
  }
  const ops: Op[] = [];
  for (let op: Op | undefined = first; op; ) {
    const following: number = (cpu.pc + op.instruction.size) | 0;
    ops.push(op);
    processor.execute(op);
    const goesOn: boolean = format.blocks === true && cpu.exception === OK && cpu.pc === following;
    op = goesOn ? code.at(cpu.pc, cpu.thumb, cpu.itState, 0) : undefined;
  }
  const result = { words: processor.save(), written: memory.written() };
  return wrongStepOf(profile, { step: 1, ops, initial, found: memory.found(), expected: result, actual: result }).given;
}

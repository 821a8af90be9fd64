/** Tells from a log's first records how far its PC is ahead, and whether a record follows an instruction or a block. */
import { BlockJudge } from './check/blocks.ts';
import { type CheckSettings, type Convention, TraceChecker } from './check/checker.ts';
import type { LogRecord } from './record.ts';

/** A log of single steps has far fewer wrong ones, however faulty its emulator. */
const MOSTLY = 0.8;

interface Tried {
  readonly convention: Convention;
  readonly right: number;
  readonly score: number;
}

export interface Choices {
  readonly pcLeads: readonly number[];
  readonly blocks: boolean | undefined;
}

function tried(settings: CheckSettings, records: readonly LogRecord[], pcLead: number, blocks: boolean): Tried {
  const checker = new TraceChecker(settings, { pcLead, blocks }, records[0], () => {});
  for (const record of records) checker.add(record);
  const { judge, checked, wrong } = checker;
  const habits = judge instanceof BlockJudge ? judge.habits : undefined;
  return { convention: { pcLead, blocks, habits }, right: checked - wrong, score: checked - 2 * wrong };
}

/** The convention under which most steps are right. It is not sure where another does as well. */
export function conventionOf(
  settings: CheckSettings,
  { pcLeads, blocks }: Choices,
  records: readonly LogRecord[],
): { convention: Convention; isSure: boolean } {
  if (pcLeads.length === 1 && blocks === false) return { convention: { pcLead: pcLeads[0], blocks }, isSure: true };
  const ranked = (byBlocks: boolean): Tried[] =>
    pcLeads.map((pcLead) => tried(settings, records, pcLead, byBlocks)).sort((a, b) => b.score - a.score);
  let all = ranked(blocks ?? false);
  const hasWrong = all[0].score < MOSTLY * all[0].right || all[0].right === 0;
  if (blocks === undefined && hasWrong) {
    const others = ranked(true);
    if (others[0].score > all[0].score && others[0].right > all[0].right / 2) all = others;
  }
  return { convention: all[0].convention, isSure: all[0].score !== all[1]?.score };
}

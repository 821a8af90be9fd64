/** Which cases a debugger can run, and why not the others. */
import { CODE_ADDRESS, DATA_PAGE, dataPageOf } from '../../corpora/case/memory-map.ts';
import { inRam } from '../../corpora/case/ram.ts';
import type { Range } from '../../corpora/case/state.ts';
import { PAGE_SIZE } from '../../emulator/memory.ts';
import type { Batch, Group } from '../batch.ts';
import { listedMemory } from '../listed-memory.ts';
import { ELSEWHERE, MAY_CALL_HOST, READS_STAND_IN } from '../reasons.ts';
import { type Image, imageOf } from '../runner/image.ts';
import { scratchOf } from './target.ts';

/** Longer runs take too long a step at a time. */
const MAX_STEPS = 20_000;
/** They wait for ever, run on through a single step (QEMU's YIELD), or use state that a debugger cannot put back. */
const UNFIT = { A: /^(WFI|WFE|YIELD|MCR)$/, M: /^(WFI|WFE|YIELD|MSR|MRS|CPS)$/ };

function overlap(a: Range, b: Range): boolean {
  return a.address < b.address + b.size && b.address < a.address + a.size;
}

/** The stream as it goes into the target, or why it cannot. */
export function imageFor({ stream, instructions }: Group, { profile, ram }: Batch): Image | string {
  const unfit = instructions.find(({ encoding }) => UNFIT[profile.kind].test(encoding?.mnemonic ?? ''));
  if (unfit) return `${unfit.encoding?.mnemonic} cannot be stepped`;
  if (stream.writable) return 'the code is writable';
  const image = imageOf(stream, profile);
  if (!image) return MAY_CALL_HOST;
  const code = { address: image.address, size: image.words.byteLength };
  const inside = ram
    ? inRam(ram, code.address, code.size)
    : image.pages >= CODE_ADDRESS && image.pages <= DATA_PAGE + PAGE_SIZE;
  const taken = [scratchOf(ram), { address: dataPageOf(ram), size: PAGE_SIZE }];
  return inside && !taken.some((range) => overlap(range, code)) ? image : ELSEWHERE;
}

export function whyUnfit(batch: Batch, index: number, image: Image): string | undefined {
  const referenceRun = batch.referenceRuns[index];
  if (referenceRun.steps > MAX_STEPS) return `the case runs over ${MAX_STEPS.toLocaleString('en')} instructions`;
  if (referenceRun.seesCode && image.calls.length > 0) return READS_STAND_IN;
  const listed = listedMemory(batch.initial.get(index), referenceRun);
  return referenceRun.otherMemory === 'elsewhere' || listed.some((range) => overlap(range, scratchOf(batch.ram)))
    ? ELSEWHERE
    : undefined;
}

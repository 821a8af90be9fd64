import type { StateKey } from '../../corpora/case/key.ts';
import { NEEDS_OF_KEY } from '../../corpora/case/keys-m.ts';
import { dataPageOf } from '../../corpora/case/memory-map.ts';
import { inRam, type Ram } from '../../corpora/case/ram.ts';
import { keysOf } from '../../corpora/case/state-keys.ts';
import { byteLength } from '../../corpora/case/stream.ts';
import { whyWithheld } from '../../corpora/case/stream-shapes.ts';
import { PAGE_SIZE } from '../../emulator/memory.ts';
import { OPT_IN } from '../../emulator/system/m/needs.ts';
import type { Batch } from '../batch.ts';
import { Lacks } from '../lacks.ts';
import { cpusOf } from '../part.ts';
import { LINE_STRIDE } from '../states.ts';
import type { Description } from './description.ts';

function listsOutside(ram: Ram, { initial }: Batch, index: number): boolean {
  for (let at = initial.offsets[index] + initial.width + 1; at < initial.endOf(index); at += LINE_STRIDE) {
    if (!inRam(ram, initial.words[at])) return true;
  }
  return false;
}

/** Decides which cases and keys an adapter is not handed, by what it says of itself. */
export class Refusals {
  private readonly description: Description;
  private readonly ram: Ram | undefined;
  private readonly lacks: Lacks;

  constructor(description: Description, ram: Ram | undefined) {
    this.description = description;
    this.ram = ram;
    this.lacks = new Lacks(description.lacks, description.has);
  }

  /** The keys that its cases have: none that belongs to something it lacks. */
  keys({ profile, width }: Batch): StateKey[] {
    const { lacks = [], has = [] } = this.description;
    return keysOf(profile, width).filter(({ name }) =>
      (NEEDS_OF_KEY.get(name) ?? []).every(
        (need) => !lacks.includes(need) && (has.includes(need) || !OPT_IN.includes(need)),
      ),
    );
  }

  /** For each case, why it is `unsupported`, if it is. */
  of(batch: Batch): (string | undefined)[] {
    const { shapes = {} } = this.description;
    const cpus = cpusOf(this.description);
    const { ram } = this;
    if (cpus && !cpus.includes(batch.profile.name))
      return new Array<string>(batch.count).fill(`it emulates only ${cpus.join(', ')}`);
    const reasons = this.lacks.reasons(batch);
    const outside = `the case lies outside its RAM, ${ram?.text}`;
    for (const { stream, first, end } of batch.groups) {
      const reason = inRam(ram, stream.address, byteLength(stream)) ? whyWithheld(stream, shapes) : outside;
      if (reason) reasons.fill(reason, first, end);
      if (reason || !ram) continue;
      const hasDataPage = inRam(ram, dataPageOf(stream.ram), PAGE_SIZE);
      for (let i = first; i < end; i++) {
        const mayBeOutside = !hasDataPage || batch.referenceRuns[i].otherMemory !== undefined;
        if (mayBeOutside && listsOutside(ram, batch, i)) reasons[i] ??= outside;
      }
    }
    return reasons;
  }
}

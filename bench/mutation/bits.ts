/** Faults that need three given bits of one encoding's word, and how many of them a default campaign's cases show. */
import { fullSize } from '../../corpora/campaign/shards.ts';
import { hexDigits } from '../../corpora/text/hex.ts';
import { bitCount } from '../../emulator/bits.ts';
import type { Cpu } from '../../emulator/cpu.ts';
import type { CpuName } from '../../emulator/profile.ts';
import { PC, USER_WORDS, VECTORS } from '../../emulator/state.ts';
import type { Instruction } from '../../emulator/table/decoder.ts';
import type { Encoding } from '../../emulator/table/encoding.ts';
import { newCampaign } from '../../harness/campaign/start.ts';
import { BackendSet } from '../../harness/compare/backend-set.ts';
import { Comparison } from '../../harness/compare/comparison.ts';
import { sampleBatch } from '../../harness/generate/arbitraries.ts';
import { EncodingSet } from '../../harness/generate/encoding-set.ts';
import { Random } from '../../harness/generate/random.ts';
import { freeBits } from '../../harness/generate/words/entries.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { Machine } from '../../oracle/core/machine.ts';
import { rerun } from '../../oracle/core/rerun.ts';

const BITS = 3;
const TRIES = 200;

interface Fault {
  readonly encoding: Encoding;
  readonly mask: number;
  readonly bits: number;
}

function meets({ encoding, word, status }: Instruction, fault: Fault): boolean {
  return encoding === fault.encoding && status === 'defined' && (word & fault.mask) === fault.bits;
}

/** Any encoding, any three of its bits and any values of them, provided that some defined word has those. */
function drawFault(random: Random, { counted, decoder }: EncodingSet): Fault {
  for (;;) {
    const { encoding, defined } = random.pick(counted);
    const free = freeBits(encoding);
    if (!defined || bitCount(free) < BITS) continue;
    let mask = 0;
    while (bitCount(mask) < BITS) mask |= free & (1 << random.below(32));
    const fault = { encoding, mask, bits: random.next() & mask };
    for (let i = 0; i < TRIES; i++) {
      const word = encoding.value | encoding.shouldValue | fault.bits | (random.next() & free & ~mask);
      if (meets(decoder.inspect(word, decoder.context(encoding.isa === 't32')), fault)) return fault;
    }
  }
}

/** Spoils a register that the instruction has changed, or else a flag, so that later instructions can hide it. */
function executeWrongly(cpu: Cpu, instruction: Instruction): void {
  const before = cpu.r.slice(0, USER_WORDS);
  cpu.execute(instruction);
  if (!cpu.passed) return;
  const written = before.findIndex((value, i) => (i < PC || i >= VECTORS) && cpu.r[i] !== value);
  if (written < 0) cpu.v ^= 1;
  else cpu.r[written] ^= 4;
}

/** Prints the faults that were missed, and returns the share that were found. */
export async function plantInBits(cpu: CpuName, seed: number, count: number, cases: number): Promise<number> {
  const backends = [new CoreBackend(), new CoreBackend()] as const;
  const { settings } = await newCampaign(new BackendSet(...backends), [], { seed, cpu });
  const encodingSet = new EncodingSet(settings);
  const random = new Random(seed, BITS);
  const left = new Set(Array.from({ length: count }, () => drawFault(random, encodingSet)));
  const machine = new Machine(encodingSet.decoder);
  let done = 0;
  for (let index = 0; done < cases && left.size > 0; index++) {
    const batch = sampleBatch(settings, encodingSet, index, Math.min(cases - done, fullSize(settings, index)));
    const present = new Set(batch.groups.flatMap(({ instructions }) => instructions.map(({ encoding }) => encoding)));
    for (const fault of [...left].filter(({ encoding }) => present.has(encoding))) {
      const groups = batch.groups.filter(({ instructions }) => instructions.some((one) => meets(one, fault)));
      const part = batch.subset(
        groups.flatMap(({ first, end }) => Array.from(Array(end - first), (_, i) => first + i)),
      );
      machine.intercept = (one) => (meets(one, fault) ? executeWrongly(machine.cpu, one) : machine.cpu.execute(one));
      const comparison = new Comparison(part, backends, [rerun(machine, part), part.reference]);
      if (part.referenceRuns.some((_, i) => comparison.comparedDeparture(0, i).length > 0)) left.delete(fault);
    }
    done += batch.count;
    batch.recycle();
  }
  for (const { encoding, mask, bits } of left)
    console.log(`${encoding.name}\t${hexDigits(bits)} under ${hexDigits(mask)}\tMISSED`);
  console.log(`\n${cpu}, seed ${seed}: ${count - left.size} of ${count} faults in three bits found in ${done} cases`);
  return 1 - left.size / count;
}

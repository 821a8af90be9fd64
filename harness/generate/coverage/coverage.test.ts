import test from 'ava';
import { SHAPES } from '../../../corpora/case/stream-shapes.ts';
import { CoreBackend } from '../../../oracle/core/backend.ts';
import { faultyCore } from '../../../oracle/testing/faulty-core.ts';
import { fuzz } from '../../testing/planted.ts';
import { BatchGenerator } from '../batch-generator.ts';
import { BatchFiller, finished } from '../batches.ts';
import { EncodingSet } from '../encoding-set.ts';
import { InstructionSource } from '../instructions.ts';
import { Random } from '../random.ts';
import { CoverageScheduler } from './scheduler.ts';
import { candidateBins, legalBins } from './word-bins.ts';

const CPUS = ['armv8-a', 'armv5te', 'cortex-m4'];
const encodingSets = CPUS.map((cpu) => new EncodingSet({ cpu }));

/** Defined words of an encoding that have these bits, drawn evenly and without the generator. */
function* tableWords(decoder, encoding, random, tries, { mask, bits } = { mask: 0, bits: 0 }) {
  const free = ~(encoding.mask | encoding.shouldMask) & (-1 >>> (32 - encoding.width));
  const context = decoder.context(encoding.isa === 't32');
  for (let i = 0; i < tries; i++) {
    const word = encoding.value | encoding.shouldValue | (random.next() & (i & 1 ? random.next() : -1) & free);
    const found = decoder.decode((word & ~mask) | bits, context);
    if (found.encoding === encoding && found.status === 'defined') yield found.word;
  }
}

for (const encodingSet of encodingSets) {
  const { decoder } = encodingSet;
  const entries = encodingSet.counted.filter(({ defined }) => defined);

  test(`${decoder.profile.name}: the table has no defined word in a bin that is not counted`, (t) => {
    const random = new Random(1);
    const missed = entries.flatMap((entry) =>
      candidateBins(entry.encoding)
        .filter(({ name }) => !legalBins(decoder, entry).some((bin) => bin.name === name))
        .filter((bin) => !tableWords(decoder, entry.encoding, random, 100, bin).next().done)
        .map(({ name }) => `${entry.encoding.name} ${name}`),
    );
    t.deepEqual(missed, []);
  });

  test(`${decoder.profile.name}: each bit that the table lets vary varies in the words that are drawn`, (t) => {
    const random = new Random(2);
    const source = new InstructionSource(random, { decoder });
    const stuck = entries.filter((entry) => {
      const [first, ...rest] = tableWords(decoder, entry.encoding, random, 24);
      let left = rest.reduce((bits, word) => bits | (word ^ first), 0);
      for (let i = 0; i < 3000 && left !== 0; i++) {
        left &= ~((source.draw(entry, decoder.context(entry.encoding.isa === 't32'), true)?.word ?? first) ^ first);
      }
      return left !== 0;
    });
    t.deepEqual(
      stuck.map(({ encoding }) => encoding.name),
      [],
    );
  });

  test(`${decoder.profile.name}: the generator can make a case for every bin`, (t) => {
    const random = new Random(3);
    const filler = new BatchFiller(random, encodingSet, 1000, 1);
    const fills = (goal) => {
      const added = filler.addGoal(goal);
      if (added) filler.batch.dropGroup();
      return added;
    };
    const never = entries.flatMap((entry) =>
      legalBins(decoder, entry)
        .filter((bin) => !Array.from({ length: 80 }).some(() => fills({ entry, bin })))
        .map(({ name }) => `${entry.encoding.name} ${name}`),
    );
    // Before Armv7, what a store of the PC gives is IMPLEMENTATION DEFINED, so only one that faults is compared.
    t.deepEqual(
      never.filter((name) => decoder.profile.version >= 7 || !/^(ST|PUSH).* (PC in list|Rt is PC)/.test(name)),
      [],
    );
  });
}

test('a batch is the same whichever batches its worker drew before', (t) => {
  const [, , encodingSet] = encodingSets;
  const settings = { seed: 5, cpu: 'cortex-m4', shapes: SHAPES, statesPerStream: 1, batchCases: 600 };
  const contents = ({ groups, initial }) => [
    groups.map(({ stream }) => stream),
    initial.slice(0, initial.count).slice(),
  ];
  const inOrder = new BatchGenerator(settings, encodingSet);
  const all = Array.from({ length: 20 }, (_, index) => contents(finished(inOrder.batch(index, 600))));
  const shard = new BatchGenerator(settings, encodingSet);
  // A batch that a limit cut short is no sample.
  finished(shard.batch(0, 50));
  for (const index of [19, 5, 16, 0]) t.deepEqual(contents(finished(shard.batch(index, 600))), all[index]);
});

test('later terms go for fewer goals, and not for those that the lessons met', (t) => {
  const encodingSet = new EncodingSet({ cpu: 'cortex-m3', only: '^(SUB_SP|AND_r)' });
  const coverageScheduler = new CoverageScheduler(encodingSet, 1, 1000, (index) => {
    const filler = new BatchFiller(new Random(index), encodingSet, 1000, 1);
    for (const goal of coverageScheduler.goalsOf(index))
      if (goal.entry.encoding.mnemonic === 'AND') filler.addGoal(goal);
    return filler.batch;
  });
  const goalsFrom = (first) => new Set([0, 1, 2, 3, 4, 5, 6, 7].flatMap((i) => coverageScheduler.goalsOf(first + i)));
  const bins = (goals, mnemonic) =>
    [...goals].filter(({ entry, bin }) => bin && entry.encoding.mnemonic === mnemonic).length;
  const all = encodingSet.counted.flatMap((entry) =>
    legalBins(encodingSet.decoder, entry).map((bin) => ({ entry, bin })),
  );
  const late = goalsFrom(2048);
  t.true(bins(late, 'AND') < bins(all, 'AND') / 2);
  t.is(bins(late, 'SUB'), bins(all, 'SUB'));
});

test('a short campaign fills every bin of rare words, and finds a fault in SUB.W into SP', async (t) => {
  const intoSp = (cpu, right, { Rd }) => {
    right(cpu);
    if (Rd === 13) cpu.r[13] += 4;
  };
  const backends = [faultyCore({ SUB_SP_r_T1: intoSp }), new CoreBackend()];
  const { findings, totals } = await fuzz(backends, { cpu: 'cortex-m3', statesPerStream: 1 }, 36_000);
  t.deepEqual([...new Set(findings.map(({ encoding }) => encoding))], ['SUB_SP_r_T1']);
  const encodingSet = new EncodingSet({ cpu: 'cortex-m3' });
  const empty = encodingSet.counted.flatMap((entry) =>
    legalBins(encodingSet.decoder, entry)
      .filter(({ name }) => !(totals.bins[entry.encoding.name][name] > 0))
      .map(({ name }) => `${entry.encoding.name} ${name}`),
  );
  t.deepEqual(empty, []);
});

import test from 'ava';
import { fullSize } from '../../corpora/campaign/shards.ts';
import { CFSR, INVSTATE } from '../../emulator/system/m/registers.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { newCampaign } from '../campaign/start.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { sampleBatch } from './arbitraries.ts';
import { EncodingSet } from './encoding-set.ts';

const settingsOf = async (given) =>
  (await newCampaign(new BackendSet(new CoreBackend(), new CoreBackend()), [], { seed: 1, ...given })).settings;

/** The groups of a campaign's first batches, each with its batch. */
async function* groupsOf(given, batches) {
  const settings = await settingsOf(given);
  const encodingSet = new EncodingSet(settings);
  for (let index = 0; index < batches; index++) {
    const batch = sampleBatch(settings, encodingSet, index, fullSize(settings, index));
    for (const group of batch.groups) yield { ...group, batch, index };
  }
}

test.serial('a privileged Cortex-M campaign runs on with T clear', async (t) => {
  let faults = 0;
  for await (const { batch, first } of groupsOf({ cpu: 'cortex-m3', privileged: true }, 6))
    if (batch.reference.get(first).words[CFSR] & ~batch.initial.get(first).words[CFSR] & INVSTATE) faults++;
  t.true(faults > 0);
});

test.serial('a campaign has branches under IT AL, and calls in every band of offsets', async (t) => {
  const bands = new Set();
  let underAlways = 0;
  for await (const { instructions } of groupsOf({ cpu: 'cortex-m3', statesPerStream: 2, batchCases: 2048 }, 24)) {
    for (const [i, { encoding, word, context }] of instructions.entries()) {
      const it = context.inITBlock && instructions.slice(0, i).findLast((one) => !one.context.inITBlock);
      if (encoding?.mnemonic === 'B' && it && (it.word & 0xfff0) === 0xbfe0) underAlways++;
      if (encoding?.mnemonic === 'BL') bands.add(word & 0x07002800);
    }
  }
  t.true(underAlways > 0);
  // Four of the 32 megabytes in reach are the guest runner's.
  t.true(bands.size >= 28);
});

test.serial('the ARM7TDMI meets the undefined words from e800 at once', async (t) => {
  const tops = new Set();
  for await (const { instructions } of groupsOf({ cpu: 'arm7tdmi', isa: 't32' }, 12))
    if (instructions[0].word >>> 11 === 0b11101) tops.add(instructions[0].word >>> 8);
  t.is(tops.size, 8);
});

test.serial('later batches give a stream more states, unless their number was given', async (t) => {
  const streamsIn = async (given) => {
    const streams = [0, 0, 0];
    for await (const { index } of groupsOf({ cpu: 'cortex-m0', largeFrom: 1, ...given }, 3)) streams[index]++;
    return streams;
  };
  const [usual, fixed] = [await streamsIn({}), await streamsIn({ statesPerStream: 32 })];
  t.is(usual[1], fixed[1]);
  t.true(usual[2] < 0.75 * fixed[2]);
});

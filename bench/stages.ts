import { emptyTotals } from '../corpora/campaign/campaign.ts';
import { tally } from '../harness/campaign/job/tally.ts';
import { newCampaign } from '../harness/campaign/start.ts';
import { BackendSet } from '../harness/compare/backend-set.ts';
import { Comparison } from '../harness/compare/comparison.ts';
import { loadKnown } from '../harness/excuse/load.ts';
import { sampleBatch } from '../harness/generate/arbitraries.ts';
import { EncodingSet } from '../harness/generate/encoding-set.ts';
import type { Batch } from '../oracle/batch.ts';
import { referenceMachine } from '../oracle/core/machine.ts';
import { States } from '../oracle/states.ts';

const WARM_UP_BATCHES = 200;
const BATCHES = 300;

export type Stage = 'generate' | 'core' | 'qemu' | 'compare';

/** The batch once more on the core, already decoded, as the generator runs it. */
function runOnCore(batch: Batch): void {
  const machine = referenceMachine(batch.profile);
  const results = new States(batch.width, batch.count);
  for (const { stream, instructions, first, end } of batch.groups) {
    machine.setStream(stream, instructions);
    for (let i = first; i < end; i++) {
      machine.load(batch.initial, i);
      machine.run(batch.referenceRuns[i].steps);
      machine.save(results);
    }
  }
  results.recycle();
}

/**
 * Microseconds a case for each stage of the default campaign, one stage at a time. The generator runs each case on
 * the core as it draws it, so its own figure is what is left without the core's.
 */
export function measureStages(): Promise<Record<Stage, number>> {
  return BackendSet.using(['core', 'qemu'], async (backendSet) => {
    const { settings } = await newCampaign(backendSet, loadKnown(), { seed: 1 });
    const encodingSet = new EncodingSet(settings);
    const spent = { generate: 0, core: 0, qemu: 0, compare: 0 };
    for (let index = 0; index < WARM_UP_BATCHES + BATCHES; index++) {
      const timed = async <T>(stage: Stage, work: () => T | Promise<T>): Promise<T> => {
        const start = performance.now();
        const result = await work();
        if (index >= WARM_UP_BATCHES)
          spent[stage] += ((performance.now() - start) * 1000) / (BATCHES * settings.batchCases);
        return result;
      };
      const batch = await timed('generate', () => sampleBatch(settings, encodingSet, index, settings.batchCases));
      await timed('core', () => runOnCore(batch));
      const answers = await timed('qemu', () => backendSet.backends[1].run(batch));
      const comparison = new Comparison(batch, backendSet.backends, [batch.reference, answers]);
      await timed('compare', () => tally(comparison, encodingSet, emptyTotals()));
      comparison.recycle();
    }
    return { ...spent, generate: spent.generate - spent.core };
  });
}

import { emptyTotals } from '../corpora/campaign/campaign.ts';
import { tally } from '../harness/campaign/job/tally.ts';
import { newCampaign } from '../harness/campaign/start.ts';
import { Comparison } from '../harness/compare/comparison.ts';
import { Panel } from '../harness/compare/panel.ts';
import { loadKnown } from '../harness/excuse/load.ts';
import { sampleBatch } from '../harness/generate/arbitraries.ts';
import { Vocabulary } from '../harness/generate/vocabulary.ts';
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
      machine.run(batch.surveys[i].steps);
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
  return Panel.using(['core', 'qemu'], async (panel) => {
    const { settings } = await newCampaign(panel, loadKnown(), { seed: 1 });
    const vocabulary = new Vocabulary(settings);
    const spent = { generate: 0, core: 0, qemu: 0, compare: 0 };
    for (let index = 0; index < WARM_UP_BATCHES + BATCHES; index++) {
      const timed = async <T>(stage: Stage, work: () => T | Promise<T>): Promise<T> => {
        const start = performance.now();
        const result = await work();
        if (index >= WARM_UP_BATCHES)
          spent[stage] += ((performance.now() - start) * 1000) / (BATCHES * settings.batchCases);
        return result;
      };
      const batch = await timed('generate', () => sampleBatch(settings, vocabulary, index, settings.batchCases));
      await timed('core', () => runOnCore(batch));
      const answers = await timed('qemu', () => panel.backends[1].run(batch));
      const comparison = new Comparison(batch, panel.backends, [batch.reference, answers]);
      await timed('compare', () => tally(comparison, vocabulary, emptyTotals()));
      comparison.recycle();
    }
    return { ...spent, generate: spent.generate - spent.core };
  });
}

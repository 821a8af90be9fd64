import type { Finding } from '../../corpora/campaign/finding.ts';
import type { BinaryCase } from '../../corpora/case/case.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import type { Backend } from '../../oracle/backend.ts';
import { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { Triage } from './triage.ts';

/**
 * The findings that a case comes down to on a backend, each shrunk and with its diagnosis or else its trigger:
 * `causeText` words either. There are none where the backend is right. A lone backend is held to the core.
 */
export async function diagnoseCase(
  on: Backend | BackendSet,
  given: BinaryCase,
  known: readonly KnownDivergence[] = [],
): Promise<Finding[]> {
  const backendSet = on instanceof BackendSet ? on : new BackendSet(on, new CoreBackend());
  const comparison = await backendSet.run(Batch.of([given]));
  if (comparison.skipReason(0) !== undefined || comparison.fields(0).length === 0) return [];
  return (await new Triage(backendSet, known).examine(comparison, [0])).findings;
}

import { readCases } from '../../corpora/case/read.ts';
import { packageFile } from '../../corpora/package.ts';
import { checkExpected } from '../replay/verdicts.ts';

/** How the reference cases fare on a backend: the number that pass, and the names of the others. */
export async function replayReference(backend, kind = 'integer') {
  const cases = [...readCases([packageFile(`corpora/regression/reference-${kind}.jsonl`)])];
  const verdicts = await checkExpected(backend, cases);
  const named = (status) => cases.filter((_, i) => verdicts[i].status === status).map(({ name }) => name);
  return { passed: named('passed').length, failed: named('failed'), skipped: named('skipped') };
}

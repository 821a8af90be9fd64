/** How the backends of a stored finding departed. */

import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { BackendResult, Finding } from '../../corpora/campaign/finding.ts';
import { isBusKey } from '../../corpora/case/bus.ts';
import { encodingName } from '../../corpora/case/instructions.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { parseState } from '../../corpora/case/parse/state.ts';
import type { Departure } from '../../corpora/known/departure.ts';
import { InputError, messageOf } from '../../corpora/text/errors.ts';
import { MAX_DOCUMENT_CHARACTERS } from '../../corpora/text/limits.ts';
import { readText } from '../../corpora/text/text-file.ts';
import { Batch } from '../../oracle/batch.ts';
import { differingFields } from '../compare/fields.ts';
import { stateBefore } from '../generate/smaller/steps.ts';

export interface Blame {
  readonly result: BackendResult;
  readonly departure: Departure;
}

/** The backends of a finding that depart from the core, and how. */
export function blameOf(finding: Finding): Blame[] {
  const parsed = parseCase(finding.case);
  const batch = Batch.of([parsed]);
  const { group, unknown } = batch.referenceRuns[0];
  const instruction = group.instructions[finding.guilty];
  const shared = {
    case: batch.case(0),
    before: () => stateBefore(batch.case(0), finding.guilty),
    instruction,
    encoding: encodingName(instruction),
    core: { ...batch.reference.get(0), bus: parsed.expected?.state.bus },
    between: finding.symptom?.between,
    lastWords: finding.death?.message,
  };
  return finding.results.flatMap((result) => {
    if (result.state.outcome === 'unsupported') return [];
    const { state: backend, keys, ranges } = parseState(result.state, 'state');
    const fields = differingFields(shared.core, backend, keys, unknown, ranges);
    if (result.name === finding.departs) fields.push(...finding.fields.filter(isBusKey));
    return fields.length > 0 ? { result, departure: { ...shared, backend, fields } } : [];
  });
}

/** Of those, the one that the finding is about. */
export function suspectOf(finding: Finding): Blame | undefined {
  return blameOf(finding).find(({ result }) => result.name === (finding.departs ?? result.name));
}

/** What a run directory recorded of the finding whose case is in this file, if it is such a file. */
export function recordOf(caseFile: string): Finding | undefined {
  const file = join(dirname(caseFile), '..', 'records', basename(caseFile));
  if (!existsSync(file)) return undefined;
  const text = readText(file, MAX_DOCUMENT_CHARACTERS);
  try {
    const finding: Finding = JSON.parse(text);
    blameOf(finding);
    return finding;
  } catch (error) {
    throw new InputError(`${file}: not the record of a finding: ${messageOf(error)}`);
  }
}

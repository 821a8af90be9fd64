import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Campaign, executedEncodings } from '../../corpora/campaign/campaign.ts';
import { type Cause, causesOf } from '../../corpora/campaign/cause/cause.ts';
import { familyOf } from '../../corpora/campaign/cause/family.ts';
import { idsBySymptom, subjectIdOf } from '../../corpora/campaign/cause/groups.ts';
import { holdsRun, readCampaign } from '../../corpora/campaign/directory.ts';
import { InputError } from '../../corpora/text/errors.ts';
import { quote } from '../../corpora/text/key-error.ts';
import { suggestion } from '../../corpora/text/suggest.ts';

/** Where campaigns without `--out` are kept. */
const RUNS = 'armdiff-runs';

/** The run directory there that was written last, if any. */
export function latestRun(): string | undefined {
  const runs = existsSync(RUNS) ? readdirSync(RUNS).map((name) => join(RUNS, name)) : [];
  const writtenAt = (path: string): number => statSync(join(path, 'run.json')).mtimeMs;
  return runs
    .filter(holdsRun)
    .sort((a, b) => writtenAt(a) - writtenAt(b))
    .at(-1);
}

/**
 * The causes that an id would have named without their diagnoses. An id that was made of a symptom and a trigger names
 * the one cause that has that symptom in several families of instructions.
 */
function formerlyNamed(id: string, all: readonly Cause[]): Cause[] {
  const isId = (other: string): boolean => other.toLowerCase() === id.toLowerCase();
  const exact = all.filter(({ findings }) => findings.some((finding) => idsBySymptom(finding).some(isId)));
  const bySubject = all.filter(
    ({ diagnosis, findings, encodings }) =>
      diagnosis &&
      new Set(encodings.map((name) => familyOf(name).id)).size > 1 &&
      findings.some((finding) => new RegExp(`^${subjectIdOf(finding)}-[a-z\\d]+(-[a-z\\d]+)*$`).test(id)),
  );
  return exact.length > 0 ? exact : bySubject.length === 1 ? bySubject : [];
}

/** The causes of a run that have these ids; without any, all that are not known. */
export function causesNamed(path: string, ids: readonly string[]): { campaign: Campaign; causes: Cause[] } {
  const campaign = readCampaign(path);
  const all = causesOf(campaign.findings, executedEncodings(campaign));
  const causes = ids.flatMap((id) => {
    const cause = all.find((each) => each.id.toLowerCase() === id.toLowerCase());
    if (cause) return cause;
    const former = formerlyNamed(id, all);
    if (former.length > 0) return former;
    const owner = all.find(({ findings }) => findings.some((finding) => finding.id === id));
    const advice = owner
      ? `; it is a finding of the cause ${owner.id}`
      : suggestion(
          id,
          all.map((each) => each.id),
        );
    throw new InputError(`${quote(id)} is no file, and no cause of ${path}${advice}`);
  });
  return { campaign, causes: ids.length > 0 ? [...new Set(causes)] : all.filter(({ known }) => !known) };
}

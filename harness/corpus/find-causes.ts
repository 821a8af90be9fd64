import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Campaign, executedEncodings } from '../../corpora/campaign/campaign.ts';
import { type Cause, causesOf } from '../../corpora/campaign/cause/cause.ts';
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

/** The causes of a run that have these ids; without any, all that are not known. */
export function causesNamed(path: string, ids: readonly string[]): { campaign: Campaign; causes: Cause[] } {
  const campaign = readCampaign(path);
  const all = causesOf(campaign.findings, executedEncodings(campaign));
  const causes = ids.map((id) => {
    const cause = all.find((each) => each.id.toLowerCase() === id.toLowerCase());
    if (cause) return cause;
    const owner = all.find(({ findings }) => findings.some((finding) => finding.id === id));
    const advice = owner
      ? `; it is a finding of the cause ${owner.id}`
      : suggestion(
          id,
          all.map((each) => each.id),
        );
    throw new InputError(`${quote(id)} is no file, and no cause of ${path}${advice}`);
  });
  return { campaign, causes: ids.length > 0 ? causes : all.filter(({ known }) => !known) };
}

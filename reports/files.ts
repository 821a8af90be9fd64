import { dirname, join } from 'node:path';
import type { Campaign } from '../corpora/campaign/campaign.ts';
import { caseFileOf, writeAtomically } from '../corpora/campaign/directory.ts';
import { InputError, messageOf } from '../corpora/text/errors.ts';
import { makeFolder } from '../corpora/text/folder.ts';
import { entriesOf, type StoredRun } from './entry.ts';
import { summaryMarkdown } from './markdown/summary.ts';
import { pageOf } from './page/page.ts';
import { campaignView } from './view/campaign.ts';
import { lacksFiles } from './view/lacks.ts';

function write(path: string, text: string | Uint8Array): void {
  try {
    makeFolder(dirname(path));
    writeAtomically(path, text);
  } catch (error) {
    throw new InputError(`${path}: ${messageOf(error)}`);
  }
}

/** Writes `index.html`, `summary.md`, any `lacks` list, and each finding's case, Markdown and reproducer into `findings/`. */
export async function writeReports(
  campaign: Campaign,
  directory: string,
  runs: readonly StoredRun[] = [{ path: directory, campaign }],
): Promise<void> {
  const unsafe = campaign.findings.find(({ id }) => !/^\w[\w+.-]*$/.test(id));
  if (unsafe) throw new InputError(`${JSON.stringify(unsafe.id)} is not a finding's id`);
  const whole = campaignView(campaign);
  const causes = await entriesOf(whole.causes, campaign, directory, runs);
  for (const { view, files } of causes.flatMap(({ entries }) => entries)) {
    if (!files) continue;
    const { markdown, reproducer, cartridge } = files;
    const caseFile = caseFileOf(directory, view.finding);
    write(caseFile, files.caseText);
    write(caseFile.replace(/json$/, 'md'), markdown);
    if ('own' in reproducer) write(caseFile.replace(/json$/, 's'), reproducer.own + reproducer.shared);
    if (cartridge instanceof Uint8Array) write(caseFile.replace(/json$/, 'gba'), cartridge);
  }
  for (const [name, text] of Object.entries(whole.lacks ? lacksFiles(whole.lacks) : {}))
    write(join(directory, name), text);
  write(join(directory, 'summary.md'), await summaryMarkdown(campaign, whole));
  write(join(directory, 'index.html'), pageOf(campaign, whole, causes));
}

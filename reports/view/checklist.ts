import type { Campaign } from '../../corpora/campaign/campaign.ts';
import type { Finding } from '../../corpora/campaign/finding.ts';
import { isPartlyMissing } from '../../corpora/campaign/finding.ts';
import { symptomOf } from '../../corpora/campaign/finding-symptom.ts';
import { familyOf, groupedBy } from './families.ts';
import { number } from './words.ts';

/** A family of instructions on an emulator's to-do list. */
export interface ChecklistItem {
  readonly family: string;
  /** Every encoding of it was executed, and none is missing. */
  readonly done: boolean;
  /** Such as "3 of 12 missing, 1 not tried". */
  readonly tally: string;
  /** A mnemonic stands for all its encodings. */
  readonly missing: readonly string[];
}

/** Missing instructions by family, the families with most to do first. It is empty where none is missing. */
export function checklistOf({ findings, encodings, totals, settings }: Campaign): ChecklistItem[] {
  const isMissing = (finding: Finding): boolean => !finding.known && symptomOf(finding).severity === 'missing';
  const found = groupedBy(findings.filter(isMissing), ({ encoding }) => encoding);
  const declared = new Set(settings.without);
  if (found.size + declared.size === 0) return [];
  const lacks = (name: string): boolean => found.has(name) || declared.has(name);
  const isPartial = (name: string): boolean => found.get(name)?.every(isPartlyMissing) ?? false;
  const items = [...groupedBy([...new Set([...encodings, ...found.keys(), ...declared])], familyOf)].map(
    ([family, names]) => {
      const lacking = names.filter(lacks);
      const untried = names.filter((name) => !lacks(name) && !totals.executed[name]).length;
      const missing = [...groupedBy(names, (name) => name.split('_')[0])].flatMap(([mnemonic, forms]) =>
        forms.every((name) => lacks(name) && !isPartial(name))
          ? [mnemonic]
          : forms.filter(lacks).map((name) => (isPartial(name) ? `${name} (in part)` : name)),
      );
      const said = names.filter((name) => declared.has(name)).length;
      const tally = [
        `${number(lacking.length)} of ${number(names.length)} missing`,
        said > 0 && `${number(said)} declared so`,
        untried > 0 && `${number(untried)} not tried`,
      ]
        .filter(Boolean)
        .join(', ');
      return {
        family,
        done: lacking.length + untried === 0,
        tally,
        missing,
        weight: lacking.length + untried / (names.length + 1),
      };
    },
  );
  return items.sort((a, b) => b.weight - a.weight);
}

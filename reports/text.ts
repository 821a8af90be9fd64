import { causeText, type Finding } from '../corpora/campaign/finding.ts';
import type { Case } from '../corpora/case/case.ts';
import { printable } from './escape.ts';
import { align, type Paint, paintFor, wrap } from './terminal.ts';
import { type CaseView, type Cell, type Column, caseView, runsOf } from './view/case.ts';
import { type FindingBrief, isWhole, storedText, viewOrBrief } from './view/finding.ts';
import { plural } from './view/words.ts';

const NAME_WIDTH = 30;

function cellText(cell: Cell | undefined, paint: Paint): string {
  if (!cell) return paint('dim', '-');
  const campaigns = runsOf(cell).map(({ text, marked }) => (marked ? paint('marked', text) : text));
  return `${campaigns.join('')} ${paint('dim', cell.meaning)}`.trimEnd();
}

export function listing({ code }: CaseView, indent: string): string[] {
  const marker = (guilty: boolean): string => (guilty ? '<- at fault' : '');
  return align(
    code.map(({ address, word, text, guilty }) => [address, word, text, marker(guilty)]),
    indent,
  );
}

/** The instructions, the inputs, and the results side by side with a star at what differs. */
export function caseLines(view: CaseView, paint: Paint): string[] {
  const inputs = view.inputs.map(({ label, text, meaning }) => [label, `${text} ${paint('dim', meaning)}`]);
  const names = view.columns.map((name) => {
    const short = name.length > NAME_WIDTH ? `${name.slice(0, 12)}...${name.slice(15 - NAME_WIDTH)}` : name;
    return paint('bold', printable(short));
  });
  const results = view.rows.map(({ label, part, differs, cells }) => [
    `${differs ? paint('marked', '*') : ' '} ${part ? '  ' : ''}${label}`,
    ...cells.map((cell) => cellText(cell, paint)),
  ]);
  return [
    `  ${paint('dim', view.machine)}`,
    ...listing(view, '    '),
    `  ${paint('dim', inputs.length > 0 ? 'given (all else is zero)' : 'given a state of all zeros')}`,
    ...align(inputs, '    '),
    ...align([[paint('dim', 'result'), ...names], ...results]),
  ];
}

/** A case and what each backend made of it: all that changed, and with a star the `fields` that differ. */
export async function caseText(
  shown: Case,
  results: readonly Column[],
  fields: readonly string[],
  paint: Paint = paintFor(process.stdout),
): Promise<string> {
  return caseLines(await caseView(shown, results, fields), paint).join('\n');
}

/** A finding's case and results, and what is to be said of them. */
export function evidenceLines(view: FindingBrief, paint: Paint): string[] {
  const remarks = [...view.remarks, ...view.finding.explanations.map(({ rule }) => rule)];
  return [
    ...(isWhole(view) ? caseLines(view, paint) : [`  ${storedText(view)}`]),
    ...wrap(printable(remarks.join(' '))),
  ];
}

export async function findingText(finding: Finding, paint: Paint = paintFor(process.stdout)): Promise<string> {
  const view = await viewOrBrief(finding);
  const { id, hits } = finding;
  const cause = causeText(finding);
  return [
    `${paint('bold', printable(id))}: ${printable(view.difference)}${hits > 0 ? ` (${plural(hits, 'hit')})` : ''}`,
    ...(cause ? wrap(printable(cause)) : []),
    ...evidenceLines(view, paint),
  ].join('\n');
}

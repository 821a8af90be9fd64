import type { CampaignRecord } from '../../corpora/campaign/campaign.ts';
import { causeText } from '../../corpora/campaign/finding.ts';
import { codeBlock, codeSpan, escapeMarkdown } from '../escape.ts';
import { cartridgeText } from '../reproducer/gba/finding.ts';
import type { Obstacle } from '../reproducer/platform.ts';
import type { Reproducer } from '../reproducer/reproducer.ts';
import { listing } from '../text.ts';
import { backendText } from '../view/campaign.ts';
import type { Value } from '../view/case.ts';
import { type FindingBrief, isWhole, reproduceCommand, storedText } from '../view/finding.ts';
import { list, plural } from '../view/words.ts';

/** Cells are Markdown already. A pipe ends a cell even inside a code span, unless it is escaped. */
export function table(head: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replace(/(?<!\\)\|/g, '\\|')).join(' | ')} |`;
  return [head, head.map(() => '---'), ...rows].map(line).join('\n');
}

function valueMarkdown({ text, meaning }: Value, marked: boolean = false): string {
  return `${marked ? `**${codeSpan(text)}**` : codeSpan(text)} ${escapeMarkdown(meaning)}`.trimEnd();
}

/** The paragraphs that show a finding's case and results. */
export function evidence(view: FindingBrief): string[] {
  if (!isWhole(view)) return [codeBlock(storedText(view), 'json'), escapeMarkdown(view.remarks.join(' '))];
  const inputs = view.inputs.map((input) => [codeSpan(input.label), valueMarkdown(input)]);
  const results = view.rows.map(({ label, differs, cells }) => [
    differs ? `**${codeSpan(label)}** differs` : codeSpan(label),
    ...cells.map((cell) => (cell ? valueMarkdown(cell, cell.marks.length > 0) : '')),
  ]);
  return [
    codeBlock(listing(view, '').join('\n'), 'text'),
    ...(inputs.length > 0
      ? ['Initial state (all else is zero):', table(['', 'value'], inputs)]
      : ['The initial state is all zeros.']),
    'Final state (all else is unchanged):',
    table(['', ...view.columns.map(escapeMarkdown)], results),
    escapeMarkdown(view.remarks.join(' ')),
    ...view.finding.explanations.map(({ id, rule }) => `> ${codeSpan(id)}: ${escapeMarkdown(rule)}`),
  ];
}

function standAlone(view: FindingBrief, reproducer: Reproducer | Obstacle): string[] {
  const { finding } = view;
  const source = isWhole(view) ? view.source : 'the oracle';
  if ('obstacle' in reproducer) return [`There is no stand-alone reproducer: ${escapeMarkdown(reproducer.obstacle)}.`];
  const { withoutQemu } = reproducer;
  return [
    `${codeSpan(`${finding.id}.s`)} needs only binutils and the emulator${withoutQemu ? '' : ', here QEMU'}. It exits with 0 on the result of ${escapeMarkdown(source)}, and with 1 on any other. In its folder:`,
    codeBlock(reproducer.commands.join('\n'), 'sh'),
    ...(withoutQemu ? [escapeMarkdown(withoutQemu)] : []),
  ];
}

/** A finding's report, ready for an issue tracker. */
export function viewMarkdown(
  view: FindingBrief,
  reproducer: Reproducer | Obstacle,
  campaign: CampaignRecord,
  caseFile: string,
  cartridge?: Uint8Array | Obstacle,
): string {
  const { finding } = view;
  const machine = isWhole(view) ? view.machine : campaign.settings.cpu;
  const backends = finding.results.map((result) => `${escapeMarkdown(backendText(result))} (${result.role})`);
  const cause = causeText(finding);
  const paragraphs = [
    `# ${codeSpan(view.instruction)}: ${escapeMarkdown(view.difference)}`,
    `${list(backends)} disagree on ${codeSpan(finding.encoding)} (${machine}).`,
    ...(cause ? [`**${finding.diagnosis ? 'Diagnosis' : 'Trigger'}:** ${escapeMarkdown(cause)}.`] : []),
    ...evidence(view),
    '## To reproduce',
    codeBlock(reproduceCommand(finding, caseFile), 'sh'),
    'Run that in the folder where the campaign ran. Elsewhere, save this as the case file, and give its path:',
    codeBlock(JSON.stringify({ ...finding.case, name: undefined, expected: undefined }), 'json'),
    ...(cartridge ? [cartridgeText(finding.id, cartridge, codeSpan)] : []),
    ...standAlone(view, reproducer),
    `Found by armdiff ${escapeMarkdown(campaign.armdiff)} with seed ${campaign.settings.seed}, as ${codeSpan(finding.id)}: ${view.status}, ${plural(finding.hits, 'hit')}.`,
  ];
  return `${paragraphs.join('\n\n')}\n`;
}

import type { BackendResult, Finding } from '../../corpora/campaign/finding.ts';
import { busWrongs, isOfBus } from './bus.ts';
import type { CaseView } from './case.ts';

const MOST_INSTRUCTIONS = 3;
const MOST_INPUTS = 3;

/** A finding in one line. */
export interface Example {
  /** Such as "adcs r0, r1, r2 (r1=0xffffffff)". */
  readonly given: string;
  /** Each thing that differs, by its name: "APSR.C is 0, not 1". */
  readonly wrongs: readonly { readonly name: string; readonly text: string }[];
}

export function deathText({ death }: Finding): string {
  return [death?.signal, death?.message?.trim().replace(/\s*\n\s*/g, ' ')].filter(Boolean).join(': ');
}

/** A small number loses its leading zeros. What may be an address keeps them. */
function terse(value: string): string {
  return value.replace(/^0x0+?(?=[1-9a-f][\da-f]{0,3}$|0$)/, '0x');
}

/** `results` are the view's columns, and `suspect` is the name of the one that is taken to be wrong. */
export function exampleOf(
  finding: Finding,
  view: CaseView,
  results: readonly BackendResult[],
  suspect: string | undefined,
): Example {
  const marked = view.code.filter(({ guilty }) => guilty);
  const lines = (marked.length > 0 ? marked : view.code).map(({ text }) => text);
  const code = (lines.length > MOST_INSTRUCTIONS ? ['...', ...lines.slice(1 - MOST_INSTRUCTIONS)] : lines).join('; ');
  const died = deathText(finding);
  if (died) return { given: code, wrongs: [{ name: 'outcome', text: died }] };
  const inputs = view.inputs
    .filter(({ text }) => /[1-9a-f]/.test(text))
    .map(({ label, text }) => `${label}=${terse(text)}`);
  const column = Math.max(
    0,
    results.findIndex(({ name }) => name === suspect),
  );
  const wrongs = view.rows.flatMap(({ label, cells }) => {
    const wrong = view.differences.includes(label) ? cells[column] : undefined;
    const right = cells.findLast((cell) => cell && cell.text !== wrong?.text);
    return wrong && right ? [{ name: label, text: `${label} is ${terse(wrong.text)}, not ${terse(right.text)}` }] : [];
  });
  const given = inputs.length > 0 && inputs.length <= MOST_INPUTS ? `${code} (${inputs.join(' ')})` : code;
  const onBus = isOfBus(finding.fields)
    ? busWrongs(finding).map(({ name, text }) => ({ name, text: `it ${text}` }))
    : [];
  return { given, wrongs: onBus.length > 0 ? onBus : wrongs };
}

/** Of several things that differ, it tells the one that the cause's title names. */
export function exampleText({ given, wrongs }: Example, title: string): string {
  const words = title.split(/[ ,:]+/);
  const wrong = wrongs.find(({ name }) => words.includes(name)) ?? wrongs[0];
  return wrong ? `${given}: ${wrong.text}` : given;
}

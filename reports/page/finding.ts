import { causeText, diagnosisText } from '../../corpora/campaign/finding.ts';
import type { FindingEntry } from '../entry.ts';
import { cartridgeText } from '../reproducer/gba/finding.ts';
import { type Cell, runsOf, type Value } from '../view/case.ts';
import { type BitField, bitFields } from '../view/code.ts';
import { type FindingBrief, type FindingView, isWhole, storedText } from '../view/finding.ts';
import { number } from '../view/words.ts';
import { type Content, type Html, html } from './html.ts';

export function anchorOf({ finding, status }: FindingBrief): string {
  return status === 'fixed' ? `fixed-${finding.id}` : finding.id;
}

/** Without the script it is a plain link. */
export function linkButton(anchor: string, what: string): Html {
  return html`<a class="link" href="#${encodeURIComponent(anchor)}">Copy a link to this ${what}</a>`;
}

function bitField({ name, high, bits }: BitField): Html {
  const low = high - bits.length + 1;
  return html`<div class="${name ? 'field' : 'opcode'}" style="flex-grow:${bits.length}">
    <small>${high === low ? high : `${high}:${low}`}</small><code>${bits}</code><span>${name}</span></div>`;
}

function instruction({ code, finding, machine }: FindingView): Html {
  const lines = code.map(
    ({ address, word, text, guilty }) => html`<tr class="${guilty && 'differs'}">
      <td class="muted">${address}</td><td>${word}</td><td>${text}${guilty && html` <small>at fault</small>`}</td></tr>`,
  );
  return html`<section class="instruction">
    <h3>${finding.encoding} <small>${machine}</small></h3>
    <div class="scroll"><table class="values">${lines}</table></div>
    <div class="bits">${bitFields(code[finding.guilty].instruction).map(bitField)}</div></section>`;
}

function meaning(value: Value): Content {
  return value.meaning && html` <small>${value.meaning}</small>`;
}

function inputs(view: FindingView): Html {
  const rows = view.inputs.map(
    (input) => html`<tr><th scope="row">${input.label}</th><td>${input.text}${meaning(input)}</td></tr>`,
  );
  return html`<section><h3>Given <small>${rows.length > 0 ? 'all else is zero' : 'a state of all zeros'}</small></h3>
    <div class="scroll"><table class="values">${rows}</table></div></section>`;
}

/** On a narrow screen a row's cells stand under one another, each with its `column`. */
function cell(value: Cell | undefined, column: string): Html {
  if (!value) return html`<td class="muted" data-column="${column}">-</td>`;
  const runs = runsOf(value).map(({ text, marked }) => (marked ? html`<mark>${text}</mark>` : text));
  return html`<td data-column="${column}"><span>${runs}${meaning(value)}</span></td>`;
}

function areAlike(cells: readonly (Cell | undefined)[]): boolean {
  return cells.every((each) => each?.text === cells[0]?.text);
}

function results({ results, columns, rows }: FindingView): Html {
  const head = results.map(
    ({ version, role }, i) =>
      html`<th scope="col">${columns[i]} <small>${version !== 'unknown' && version} ${role}</small></th>`,
  );
  const body = rows.map(
    ({
      label,
      part,
      differs,
      cells,
    }) => html`<tr class="${differs ? 'differs' : areAlike(cells) && 'alike'} ${part && 'part'}">
      <th scope="row">${label}</th>${cells.map((value, i) => cell(value, columns[i]))}</tr>`,
  );
  return html`<section><h3>Result <small>all else is unchanged</small></h3><div class="scroll">
    <table class="values results"><thead><tr><td></td>${head}</tr></thead><tbody>${body}</tbody></table></div></section>`;
}

function files({ view, files }: FindingEntry, runtimes: readonly string[]): Content {
  if (!files)
    return html`<p>This finding is of the baseline or the previous build. The target now has its case right.</p>`;
  const { command, where, caseText, markdown, reproducer, cartridge } = files;
  const assembly =
    'own' in reproducer &&
    html`<button data-copy="reproducer">Copy reproducer</button>
      <button data-save="reproducer" data-name="${view.finding.id}.s">Save reproducer</button>`;
  return html`<pre data-text="command">${command}</pre>
    <p class="muted">${where} Elsewhere, save the case and give its path.</p>
    <div class="actions"><button data-copy="command">Copy command</button>
      <button data-copy="case">Copy case</button><button data-save="case" data-name="${view.finding.id}.json">Save case</button>
      <button data-copy="markdown">Copy Markdown</button>${assembly}
      ${linkButton(anchorOf(view), 'finding')}</div>
    <details class="fold"><summary>Case file</summary><pre data-text="case">${caseText}</pre></details>
    <details class="fold"><summary>Markdown</summary><pre data-text="markdown">${markdown}</pre></details>
    ${cartridge && html`<p class="muted">${cartridgeText(view.finding.id, cartridge, String)}</p>`}
    ${
      'own' in reproducer
        ? html`<details class="fold"><summary>Reproducer</summary>
            <pre data-text="reproducer" data-runtime="${runtimes.indexOf(reproducer.shared)}">${reproducer.own}</pre></details>`
        : html`<p class="muted">There is no stand-alone reproducer: ${reproducer.obstacle}.</p>`
    }`;
}

function evidence(view: FindingBrief): Html {
  if (!isWhole(view)) return html`<pre>${storedText(view)}</pre>`;
  return html`${instruction(view)}<div class="states">${inputs(view)}${results(view)}</div>`;
}

/** What a search finds a finding by, besides its row. */
function searchText({ finding }: FindingBrief): string {
  const { encoding, trigger, diagnosis, guilty, needed = [guilty] } = finding;
  const words = needed.flatMap((i) => finding.case.code[i] ?? []).map((word) => `0x${word.replace(/^\w+:| /g, '')}`);
  return [encoding, diagnosis ? diagnosisText(diagnosis) : trigger?.text, ...words].filter(Boolean).join(' ');
}

/** One row of a cause, which opens. `runtimes` are the shared parts of reproducers, which the page holds once. */
export function findingHtml(entry: FindingEntry, open: boolean, runtimes: readonly string[]): Html {
  const { view } = entry;
  const { id, hits, explanations, diagnosis } = view.finding;
  const cause = causeText(view.finding);
  const rules = explanations.map(({ id, rule }) => html`<blockquote><b>${id}</b> ${rule}</blockquote>`);
  return html`<details class="finding" id="${anchorOf(view)}"${open && html` open`} data-status="${view.status}" data-search="${searchText(view)}">
    <summary><span class="status">${view.status}</span><b>${id}</b><code>${view.instruction}</code>
      <span class="difference">${view.gist}</span>
      <span class="hits">${number(hits)}<span> ${hits === 1 ? 'hit' : 'hits'}</span></span></summary>
    <div class="body">${cause && html`<p><b>${diagnosis ? 'Diagnosis' : 'Trigger'}</b> ${cause}</p>`}${evidence(view)}
      <p>${view.remarks.join(' ')}</p>${rules}${files(entry, runtimes)}</div></details>`;
}

import { diagnosisText } from '../../corpora/campaign/finding.ts';
import type { CauseEntry } from '../entry.ts';
import type { CampaignView } from '../view/campaign.ts';
import { SEVERITY_LABELS } from '../view/cause.ts';
import { exampleText } from '../view/example.ts';
import { STATUSES } from '../view/finding.ts';
import { type LacksList, lacksAdvice, lacksFiles } from '../view/lacks.ts';
import { number } from '../view/words.ts';
import { findingHtml, linkButton } from './finding.ts';
import { type Content, type Html, html } from './html.ts';

/** With more causes than this none starts open, so that the list can be seen whole. */
const OPEN_UP_TO = 5;

function choice(id: string, label: string, all: string, values: readonly string[], taken: readonly string[]): Html {
  const options = values.flatMap((value) => {
    const count = taken.filter((each) => each === value).length;
    return count > 0 ? html`<option value="${value}">${value} (${number(count)})</option>` : [];
  });
  return html`<select id="${id}" aria-label="${label}"><option value="">${all}</option>${options}</select>`;
}

/** A row that opens into its findings, with the best example open. */
function causeHtml({ view, entries, accept }: CauseEntry, open: boolean, runtimes: readonly string[]): Html {
  const { cause, title, status, label, trigger, basis, size, remarks } = view;
  const anchor = `cause-${status === 'fixed' ? 'fixed-' : ''}${cause.id}`;
  return html`<details class="cause" id="${anchor}"${open && html` open`} data-status="${status}" data-severity="${label}" data-hits="${cause.hits}" data-diagnosis="${cause.diagnosis && diagnosisText(cause.diagnosis)}">
    <summary><span class="status">${status}</span><span class="severity">${label}</span>
      <span class="what"><b>${title}</b>${trigger && html`<span>${trigger}</span>`}${basis && html`<span class="muted">${basis}</span>`}
        <code>${exampleText(entries[0].view.example, title)}</code>
        ${remarks.map((remark) => html`<span class="note">${remark}</span>`)}</span>
      <span class="size">${size}</span></summary>
    <div class="inside"><div class="rows">${entries.map((entry, i) => findingHtml(entry, i === 0, runtimes))}</div>
      <div class="actions"><button class="more" hidden></button>
        ${linkButton(anchor, 'cause')}</div>
      ${
        accept &&
        html`<p class="muted copyable">To live with it: <code data-text="accept">${accept}</code> <button data-copy="accept">Copy</button> Run it in the same folder.</p>`
      }</div></details>`;
}

export function causesHtml(causes: readonly CauseEntry[]): Content {
  if (causes.length === 0) return html`<div class="bar"><h2>Causes</h2></div><p class="card">None.</p>`;
  const shared = causes
    .flatMap(({ entries }) => entries)
    .flatMap(({ files }) => (files && 'shared' in files.reproducer ? files.reproducer.shared : []));
  const runtimes = [...new Set(shared)];
  const statuses = causes.map(({ view }) => view.status);
  const labels = causes.map(({ view }) => view.label);
  const fresh = statuses.filter((status) => status === 'new').length;
  return html`<div class="bar"><h2>Causes</h2>
      <input id="filter" type="search" placeholder="Name, hex word, flag, cause" aria-label="Filter findings">
      ${choice('status', 'Status', 'Any status', STATUSES, statuses)}
      ${choice('severity', 'Severity', 'Any severity', Object.values(SEVERITY_LABELS), labels)}
      <select id="sort" aria-label="Order"><option value="rank">Gravest first</option><option value="hits">Most hits</option>
        <option value="title">By name</option></select></div>
    <div id="list">${causes.map((cause, i) => causeHtml(cause, i === 0 && fresh > 0 && fresh <= OPEN_UP_TO, runtimes))}</div>
    <div class="bar foot"><span id="count" role="status"></span>
      <span class="keys"><kbd>j</kbd> <kbd>k</kbd> causes, <kbd>n</kbd> <kbd>p</kbd> findings, <kbd>/</kbd> filter, <kbd>c</kbd> copy the command, <kbd>m</kbd> copy Markdown</span></div>
    ${runtimes.map((runtime, i) => html`<pre id="runtime-${i}" hidden>${runtime}</pre>`)}`;
}

function lacksHtml(lacks: LacksList): Html {
  const { 'lacks.json': json, 'lacks.txt': words } = lacksFiles(lacks);
  return html`<div class="card lacks copyable"><p>${lacksAdvice(lacks, '')}</p>
    <pre data-text="words">${words}</pre><pre data-text="json" hidden>${json}</pre>
    <div class="actions"><button data-copy="json">Copy as JSON</button><button data-copy="words">Copy for C or Rust</button></div></div>`;
}

export function checklistHtml({ checklist, lacks }: CampaignView): Content {
  const items = checklist.map(
    ({
      family,
      done,
      tally,
      missing,
    }) => html`<li><input type="checkbox" disabled${done && html` checked`} aria-label="${family}">
      <div><b>${family}</b> <small>${!done && tally}</small><code>${missing.join(', ')}</code></div></li>`,
  );
  return (
    items.length > 0 &&
    html`<section id="missing"><div class="bar"><h2>Missing instructions</h2></div><ul class="card checklist">${items}</ul>${lacks && lacksHtml(lacks)}</section>`
  );
}

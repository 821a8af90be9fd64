// The page is complete without this script, which adds filtering, sorting, copying and keys.
const byId = (id) => document.getElementById(id);
/** More of a cause's findings than this would push the next cause out of reach. */
const FIRST_ROWS = 8;

/** A reproducer's shared part stands in the page once. */
function complete(pre) {
  if (pre.dataset.runtime) pre.append(byId(`runtime-${pre.dataset.runtime}`).textContent);
  delete pre.dataset.runtime;
  return pre;
}

function textOf(button, name) {
  return complete(button.closest('.finding, .copyable').querySelector(`[data-text="${name}"]`)).textContent;
}

/** Plain HTTP has no clipboard API, so there the older way is taken. */
function copyBySelecting(text) {
  const field = Object.assign(document.createElement('textarea'), { value: text });
  const focused = document.activeElement;
  field.style.position = 'fixed';
  document.body.append(field);
  field.select();
  const copied = document.execCommand('copy');
  field.remove();
  focused.focus({ preventScroll: true });
  return copied;
}

async function copy(button, text) {
  let copied = true;
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    copied = copyBySelecting(text);
  }
  button.dataset.label ??= button.textContent;
  button.textContent = copied ? 'Copied' : 'The browser forbids copying';
  setTimeout(() => button.replaceChildren(button.dataset.label), 1200);
}

function save(button) {
  const href = `data:text/plain;charset=utf-8,${encodeURIComponent(textOf(button, button.dataset.save))}`;
  Object.assign(document.createElement('a'), { href, download: button.dataset.name }).click();
}

function nameIn(hash) {
  try {
    return decodeURIComponent(hash.slice(1));
  } catch {
    return hash.slice(1);
  }
}

/** What an anchor names. A finding or a cause keeps its link when it is fixed or accepted, and when it comes back. */
function elementAt(name) {
  const [, kind = '', id] = /^(cause-)?(?:fixed-|known-)?(.*)$/s.exec(name);
  return [name, ...['', 'fixed-', 'known-'].map((status) => kind + status + id)].map(byId).find(Boolean);
}

function causeOf(element, index) {
  const title = element.querySelector('.what b').textContent;
  const textIn = (parts) => [...parts].map((part) => part.textContent);
  const rows = [...element.querySelectorAll('.finding')].map((row) => {
    const words = textIn(row.firstElementChild.children).slice(1, -1);
    return { element: row, text: [row.dataset.search, element.dataset.diagnosis, ...words].join(' ').toLowerCase() };
  });
  const text = [element.id.replace('cause-', ''), ...textIn(element.querySelectorAll('.what > :not(code)'))]
    .join(' ')
    .toLowerCase();
  const { severity, hits } = element.dataset;
  const more = element.querySelector('.more');
  return { element, index, title, text, severity, hits: Number(hits), rows, more, limit: FIRST_ROWS, matching: [] };
}

/** A cause's text names some of its findings, so it counts for a word only where none of them has that word. */
function rowsWith(words, { rows, text }) {
  const telling = words.filter((word) => !text.includes(word) || rows.some((row) => row.text.includes(word)));
  return rows.filter((row) => telling.every((word) => row.text.includes(word)));
}

/** Returns what opens a cause or a finding. */
function setUpCauses(list) {
  const causes = [...list.children].map(causeOf);
  const orders = { rank: () => 0, hits: (a, b) => b.hits - a.hits, title: (a, b) => a.title.localeCompare(b.title) };
  const [filter, status, severity, sort] = ['filter', 'status', 'severity', 'sort'].map(byId);
  const total = list.querySelectorAll('.finding').length;
  const listed = () => causes.filter(({ element }) => !element.hidden);
  const matching = () => causes.flatMap((cause) => cause.matching);
  const holding = (element) => causes.find((cause) => cause.element.contains(element));

  /** The cause or finding that the keys act on, and that the address names. */
  let current;

  function choose(element) {
    current?.classList.remove('current');
    current = element;
    current?.classList.add('current');
    history.replaceState(
      null,
      '',
      current ? `#${encodeURIComponent(current.id)}` : location.pathname + location.search,
    );
    byId('unknown-anchor').hidden = true;
  }

  function show() {
    const words = filter.value.toLowerCase().split(/\s+/);
    for (const cause of causes) {
      cause.matching = (['', cause.severity].includes(severity.value) ? rowsWith(words, cause) : [])
        .filter(({ element }) => ['', element.dataset.status].includes(status.value))
        .map(({ element }) => element);
      const shown = new Set(cause.matching.slice(0, cause.limit));
      for (const { element } of cause.rows) element.hidden = !shown.has(element);
      cause.element.hidden = shown.size === 0;
      cause.more.hidden = shown.size === cause.matching.length;
      cause.more.textContent = `Show all ${cause.matching.length} findings`;
    }
    byId('count').textContent =
      `${listed().length} of ${causes.length} causes, ${matching().length} of ${total} findings`;
  }

  /** Opens a cause, or a finding within its cause. */
  function reveal(element) {
    const cause = holding(element);
    const isFinding = element !== cause.element;
    if (isFinding ? !cause.matching.includes(element) : element.hidden) {
      for (const control of [filter, status, severity]) control.value = '';
      show();
    }
    if (element.hidden) cause.limit = total;
    show();
    if (isFinding) for (const row of cause.rows) row.element.open = false;
    cause.element.open = true;
    element.open = true;
    element.firstElementChild.focus({ preventScroll: true });
    element.scrollIntoView({ block: 'nearest' });
    choose(element);
  }

  const currentCause = () =>
    listed().find(({ element }) => element.contains(current)) ?? listed().find(({ element }) => element.open);
  const currentFinding = () => {
    const rows = currentCause()?.matching ?? [];
    return rows.find((row) => row === current) ?? rows.find(({ open }) => open);
  };

  /** The finding that is named for what was typed, or else the first that matches. */
  function bestMatch() {
    const typed = filter.value.trim().toLowerCase();
    const named = (start) => matching().find(({ id }) => id.toLowerCase().startsWith(start));
    return named(`${typed}_`) ?? named(typed) ?? matching()[0];
  }

  function step(among, from, by) {
    const to = among[among.indexOf(from) + by];
    if (!to) return;
    if (from && holding(from) !== holding(to)) holding(from).element.open = false;
    reveal(to);
  }

  const stepCause = (by) =>
    step(
      listed().map(({ element }) => element),
      currentCause()?.element,
      by,
    );
  const press = (what) => currentFinding()?.querySelector(`[data-copy="${what}"]`)?.click();
  const keys = {
    j: () => stepCause(1),
    k: () => stepCause(-1),
    n: () => step(matching(), currentFinding(), 1),
    p: () => step(matching(), currentFinding(), -1),
    '/': () => filter.select(),
    c: () => press('command'),
    m: () => press('markdown'),
  };
  addEventListener('keydown', (event) => {
    if (event.target === filter && event.key === 'Enter' && matching().length > 0) {
      event.preventDefault();
      reveal(bestMatch());
    }
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches('input, select')) return;
    if (!Object.hasOwn(keys, event.key)) return;
    event.preventDefault();
    keys[event.key]();
  });
  list.addEventListener('click', ({ target }) => {
    const element = target.closest('.finding, .cause');
    // A click on a row is heard before the row opens or closes.
    const closes = element?.open && element.firstElementChild.contains(target);
    if (element) choose(closes ? (element.parentElement.closest('.cause') ?? undefined) : element);
  });
  for (const control of [filter, status, severity]) control.addEventListener('input', show);
  sort.addEventListener('input', () => {
    causes.sort((a, b) => orders[sort.value](a, b) || a.index - b.index);
    list.append(...causes.map(({ element }) => element));
  });
  for (const cause of causes) {
    cause.more.addEventListener('click', () => {
      const next = cause.matching[cause.limit];
      cause.limit = total;
      show();
      next.firstElementChild.focus();
    });
  }
  show();
  return reveal;
}

/** The map is one stop for the Tab key, and the arrow keys move within it. */
function setUpCoverage(section) {
  const squares = [...section.querySelectorAll('.map a')];
  let stop = squares[0];
  if (stop) stop.tabIndex = 0;
  const read = ({ target }) => target.matches('.map a') && byId('readout').replaceChildren(target.title);
  section.addEventListener('mouseover', read);
  section.addEventListener('focusin', read);
  section.addEventListener('keydown', (event) => {
    const at = squares.indexOf(event.target);
    if (at < 0) return;
    const across = getComputedStyle(event.target.parentElement).gridTemplateColumns.split(' ').length;
    const by = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -across, ArrowDown: across }[event.key];
    if (!by) return;
    event.preventDefault();
    stop.tabIndex = -1;
    stop = squares[at + by] ?? event.target;
    stop.tabIndex = 0;
    stop.focus();
  });
  byId('find-encoding').addEventListener('input', ({ target }) => {
    const wanted = target.value.trim().toLowerCase();
    const found = new Set(squares.filter(({ title }) => title.split(':')[0].toLowerCase().includes(wanted)));
    for (const square of squares) square.classList.toggle('faded', !found.has(square));
    const few = [...found].map(({ title }) => title).join(' ');
    byId('readout').textContent = found.size > 0 && found.size <= 4 ? few : `${found.size} encodings match.`;
  });
}

byId('theme').addEventListener('click', () => {
  const { style } = document.documentElement;
  const dark = style.colorScheme ? style.colorScheme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  style.colorScheme = dark ? 'light' : 'dark';
});
const reveal = byId('list') && setUpCauses(byId('list'));

function follow(hash) {
  const name = nameIn(hash);
  const element = name ? elementAt(name) : undefined;
  const notice = byId('unknown-anchor');
  notice.hidden = !name || Boolean(element);
  notice.textContent = `This run has nothing named "${name}". It may have been fixed, or this run may not have met it.`;
  if (!notice.hidden) notice.scrollIntoView({ block: 'nearest' });
  else if (element?.matches('.cause, .finding')) reveal(element);
  else if (element?.matches('details')) element.open = true;
}

addEventListener('click', (event) => {
  const { target } = event;
  if (target.dataset.copy) copy(target, textOf(target, target.dataset.copy));
  if (target.dataset.save) save(target);
  if (target.matches('.link')) {
    event.preventDefault();
    copy(target, target.href);
  } else if (target.hash) follow(target.hash);
  if (target.nextElementSibling?.dataset.runtime) complete(target.nextElementSibling);
});
addEventListener('hashchange', () => follow(location.hash));
follow(location.hash);
setUpCoverage(byId('coverage'));

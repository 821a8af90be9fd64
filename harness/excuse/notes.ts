import { SHIPPED_PRODUCTS } from '../../corpora/campaign/finding.ts';
import type { ParsedCase } from '../../corpora/case/case.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { concerns, type KnownDivergence, quirkIdOf } from '../../corpora/known/known.ts';
import { encodingsMatching, encodingWords } from '../../corpora/known/patterns.ts';
import { isDiagnosed } from '../../corpora/known/schema.ts';
import { quote } from '../../corpora/text/key-error.ts';
import { suggestion } from '../../corpora/text/suggest.ts';
import type { Backend } from '../../oracle/backend.ts';
import { Batch } from '../../oracle/batch.ts';
import { CoreBackend } from '../../oracle/core/backend.ts';
import { shellWord } from '../../reports/escape.ts';
import { list } from '../../reports/view/words.ts';
import { BackendSet } from '../compare/backend-set.ts';
import { showsEntry } from './explain.ts';

/** What a known divergence's witness does on a backend. */
export async function checkWitness(
  backend: Backend,
  divergence: KnownDivergence,
): Promise<'holds' | 'stale' | 'skipped'> {
  const comparison = await new BackendSet(new CoreBackend(), backend).run(Batch.of([parseCase(divergence.witness)]));
  if (comparison.skipReason(0) !== undefined) return 'skipped';
  return showsEntry({ comparison, index: 0 }, 1, divergence) ? 'holds' : 'stale';
}

/** A note for each of the backends' known divergences whose witness no longer shows it. `only` picks the witnesses. */
export async function staleNotes(
  backends: readonly Backend[],
  known: readonly KnownDivergence[],
  only: (witness: ParsedCase) => boolean = () => true,
  pinnedToo: boolean = true,
): Promise<string[]> {
  const notes: string[] = [];
  for (const backend of backends) {
    for (const divergence of known) {
      if (!concerns(divergence, backend.product, backend.bareMetal, backend.version)) continue;
      // Pins say more than a witness can.
      if ((divergence.pins && !pinnedToo) || !only(parseCase(divergence.witness))) continue;
      if ((await checkWitness(backend, divergence)) !== 'stale') continue;
      notes.push(
        `Known divergence ${divergence.id} is stale: its witness no longer shows it on ${backend.name} ${backend.version}.`,
      );
    }
  }
  return notes;
}

/** Whether an entry excuses by its description alone, or by too few pins. */
export function isUnpinned(entry: KnownDivergence): boolean {
  return (entry.pins?.isThin ?? !entry.pins) && !quirkIdOf(entry) && !isDiagnosed(entry);
}

/** A note for each backend that has such entries. */
export function unpinnedNotes(backends: readonly Backend[], known: readonly KnownDivergence[]): string[] {
  return backends.flatMap(({ name, product, version }) => {
    const ids = known
      .filter((entry) => isUnpinned(entry) && concerns(entry, product, false, version))
      .map(({ id }) => id);
    const which = ids.length === 1 ? `Known divergence ${ids[0]} is` : `${ids.length} known divergences are`;
    return ids.length === 0
      ? []
      : `${which} unpinned or thinly pinned, so a new fault can hide there. To pin: armdiff corpus pin --target ${shellWord(name)}`;
  });
}

/** A note for the entries that can never apply in a run, since they name no backend of it or no encoding. */
export function strayNotes(backends: readonly Backend[], known: readonly KnownDivergence[]): string[] {
  const products = backends.map(({ product }) => product);
  const names = [...products, ...SHIPPED_PRODUCTS];
  const stray = known.filter(({ backend }) => ![backend].flat().some((name) => names.includes(name)));
  const notes = [...new Set(stray.flatMap(({ backend }) => backend))].map((name) => {
    const ids = stray.filter(({ backend }) => [backend].flat().includes(name)).map(({ id }) => id);
    const which = ids.length === 1 ? `Known divergence ${ids[0]} is` : `${ids.length} known divergences are`;
    return `${which} not used: "backend" is ${quote(name)}, and this run has ${list(products.map(quote))}.`;
  });
  for (const { id, backend, when } of known) {
    if ([backend].flat().every((name) => SHIPPED_PRODUCTS.includes(name) && name !== products[0])) continue;
    for (const pattern of when.encodings ?? []) {
      if (pattern.includes('UNALLOCATED') || encodingsMatching([pattern]).length > 0) continue;
      notes.push(
        `Known divergence ${id} names ${quote(pattern)}, which is no encoding${suggestion(pattern, encodingWords(), 1) || '.'}`,
      );
    }
  }
  return notes;
}

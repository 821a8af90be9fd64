import { writeFileSync } from 'node:fs';
import { parseCase } from '../corpora/case/parse/case.ts';
import { concerns } from '../corpora/known/known.ts';
import { BackendSet } from '../harness/compare/backend-set.ts';
import { resultsOf } from '../harness/diagnose/finding.ts';
import { loadKnown, readWitnesses, WITNESS_FILE } from '../harness/excuse/load.ts';
import { Batch } from '../oracle/batch.ts';
import { CoreBackend } from '../oracle/core/backend.ts';

/** Gives each quirk's witness the wrong result that an installed oracle has for it. Any other keeps what it has. */
const witnesses = readWitnesses();
const known = loadKnown();
await BackendSet.using(['qemu', 'unicorn'], async ({ backends }) => {
  for (const witness of witnesses) {
    const entry = known.find(({ id }) => id === witness.name);
    const backend = backends.find(({ product, version }) => entry && concerns(entry, product, false, version));
    if (!backend) continue;
    const comparison = await new BackendSet(new CoreBackend(), backend).run(Batch.of([parseCase(witness)]));
    const { state } = resultsOf(comparison, 0)[1];
    const fields = [...comparison.comparedDeparture(1, 0)];
    // What the core leaves UNKNOWN in taking an exception is known where the oracle takes none.
    const isUnstacked = state.outcome === 'ok' && fields.includes('cfsr') && !fields.includes('memory');
    if (isUnstacked && state.memory) fields.push('memory');
    if (fields.length > 0) witness.expected = Object.fromEntries(fields.map((field) => [field, state[field]]));
    else console.error(`${witness.name}: ${backend.name} ${backend.version} does not depart on its witness`);
  }
});
writeFileSync(WITNESS_FILE, witnesses.map((witness) => `${JSON.stringify(witness)}\n`).join(''));

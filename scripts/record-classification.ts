/** Records the digests of what the core leaves open, and says which have changed. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { CLASSIFICATION_FILE, changesBetween, classification } from './classification.ts';

const present = classification();
const recorded = existsSync(CLASSIFICATION_FILE) ? readFileSync(CLASSIFICATION_FILE, 'utf8') : '';
for (const change of changesBetween(recorded, present)) console.log(change);
writeFileSync(CLASSIFICATION_FILE, present);

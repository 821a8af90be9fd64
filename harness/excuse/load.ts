/** The entries that a command works with: the shipped quirks, and the user's files. */

import { readFileSync } from 'node:fs';
import { z } from 'zod';
import type { Case } from '../../corpora/case/case.ts';
import { decodeCase } from '../../corpora/case/instructions.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import type { Diagnosed, KnownDivergence } from '../../corpora/known/schema.ts';
import { divergenceSchema } from '../../corpora/known/schema.ts';
import { packageFile } from '../../corpora/package.ts';
import { InputError, messageOf } from '../../corpora/text/errors.ts';
import { readJsonFile } from '../../corpora/text/json-file.ts';
import { quote } from '../../corpora/text/key-error.ts';
import { suggestion } from '../../corpora/text/suggest.ts';
import { decoderFor } from '../../emulator/table/decoder.ts';
import { fieldReader } from '../../emulator/table/pattern.ts';
import { ENCODINGS } from '../../emulator/table/table.ts';
import { SHIPPED_QUIRKS } from '../../oracle/quirks/shipped.ts';
import { changeNamed } from './changes/space.ts';

export const WITNESS_FILE: string = packageFile('oracle/quirks/witnesses.jsonl');

/** A case for each shipped quirk, under its id. What it has as `expected` is the oracle's wrong result. */
export function readWitnesses(): Case[] {
  return readFileSync(WITNESS_FILE, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

function shippedEntries(): KnownDivergence[] {
  const witnesses = new Map(readWitnesses().map(({ name, expected: _, ...witness }) => [name, witness]));
  return SHIPPED_QUIRKS.map(({ does: _, when: { cpu }, ...quirk }) => ({
    ...quirk,
    versions: [],
    when: cpu ? { cpu } : {},
    witness: witnesses.get(quirk.id),
    quirk: quirk.id,
  }));
}

function checkQuirk(id: string | undefined): void {
  const ids = SHIPPED_QUIRKS.map((quirk) => quirk.id);
  if (id !== undefined && !ids.includes(id))
    throw new InputError(`${quote(id)} is no shipped quirk${suggestion(id, ids, 1)}`);
}

/** A change is looked up among those of the witness's instructions, and of any word of each of its encodings. */
function checkChange({ change, encodings }: Diagnosed, witness: unknown): void {
  const given = parseCase(witness);
  const decoder = decoderFor(given.profile);
  const others = ENCODINGS.filter(({ name }) => name === encodings[0]).map((encoding) => ({
    ...decoder.decode(encoding.value, decoder.context(encoding.isa === 't32')),
    encoding,
    fields: fieldReader(encoding)(encoding.value),
  }));
  if (![...decodeCase(given), ...others].some((instruction) => changeNamed(change, instruction)))
    throw new InputError(`${quote(change)} is no change that armdiff can make to ${encodings[0]}`);
}

const fileSchema = z.array(
  divergenceSchema.superRefine(({ quirk, diagnosis = [], witness }, context) => {
    const check = (path: (string | number)[], test: () => void): void => {
      try {
        test();
      } catch (error) {
        context.addIssue({ code: 'custom', path, message: messageOf(error) });
      }
    };
    check(['quirk'], () => checkQuirk(quirk));
    for (const [i, each] of diagnosis.entries()) check(['diagnosis', i, 'change'], () => checkChange(each, witness));
  }),
);

/** The shipped quirks, then the entries of the user's own files. With `false`, nothing is known. */
export function loadKnown(files: readonly string[] | false = []): KnownDivergence[] {
  return files === false ? [] : [...shippedEntries(), ...files.flatMap((file) => readJsonFile(file, fileSchema).value)];
}

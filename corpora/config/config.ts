import { dirname, isAbsolute, join, sep } from 'node:path';
import { z } from 'zod';
import { ALL_CPU_NAMES } from '../../emulator/profile.ts';
import { parseRam } from '../case/ram.ts';
import { bitsSchema, parseBits } from '../known/bits.ts';
import { parsedBy, readJsonFile } from '../text/json-file.ts';

export { CONFIG_FILE } from '../case/read.ts';

/** In JSON, `build\test.exe` has a tab in it. */
const text = z
  .string()
  .trim()
  .min(1)
  .regex(/^\P{Cc}*$/u, 'has a control character; in a path, write / or two backslashes for each backslash');

/** As on the command line, one text may list several. */
function splitList(value: unknown): unknown {
  return typeof value === 'string' ? value.split(',').filter((item) => item.trim() !== '') : value;
}

const schema = z
  .strictObject({
    target: text,
    oracle: text,
    previous: text,
    cpu: z.enum(ALL_CPU_NAMES),
    ram: text.superRefine(parsedBy(parseRam)),
    ignore: z.preprocess(splitList, bitsSchema),
    known: z.preprocess((value) => (typeof value === 'string' ? [value] : value), z.array(text)),
  })
  .partial();

/** What a project would otherwise give as options of the same names. */
export type Config = z.infer<typeof schema>;

/** The adapter's path, or the program's where it is given by one, as seen from the working folder. */
function rebased(backend: string, folder: string): string {
  if (folder === '.') return backend;
  const [, module] = /^module:(.*)/s.exec(backend) ?? [];
  if (module !== undefined) return isAbsolute(module) ? backend : `module:${join(folder, module)}`;
  const word = /^[\w./-]+$/.test(folder) ? folder : `'${folder.replaceAll("'", `'"'"'`)}'`;
  const isRelative =
    sep === '/' ? /^(cmd:|runner:)\s*(?=["']?[\w.][\w.-]*\/)/ : /^(cmd:|runner:)\s*(?=["']?[\w.][\w.-]*[\\/])/;
  return backend.replace(isRelative, (_, kind) => `${kind}${word}/`);
}

/** Its values are spelled as the options' parsers give them, and its paths start from the working folder. */
export function readConfig(file: string): Config {
  const { value } = readJsonFile(file, schema);
  const { target, oracle, previous, ram, ignore, known } = value;
  const folder = dirname(file);
  return {
    ...value,
    ...(target && { target: rebased(target, folder) }),
    ...(oracle && { oracle: rebased(oracle, folder) }),
    ...(previous && { previous: rebased(previous, folder) }),
    ...(ram && { ram: parseRam(ram).text }),
    ...(ignore && { ignore: parseBits(ignore).names.toSorted() }),
    ...(known && { known: known.map((path) => (isAbsolute(path) ? path : join(folder, path))) }),
  };
}

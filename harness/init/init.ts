import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CONFIG_FILE, type Config } from '../../corpora/config/config.ts';
import { packageFile } from '../../corpora/package.ts';
import { InputError } from '../../corpora/text/errors.ts';
import { makeFolder } from '../../corpora/text/folder.ts';
import { fileProblem } from '../../corpora/text/text-file.ts';
import type { CpuName } from '../../emulator/profile.ts';

interface Skeleton {
  /** Of the skeleton in examples/skeletons, and of the adapter that is made from it. */
  readonly extension: string;
  /** The file of include/ that it needs. */
  readonly library?: string;
  readonly build?: string;
  readonly target: string;
}

const ADAPTER = 'armdiff-adapter';

const WINDOWS = process.platform === 'win32';
/** A target need not have the extension, so one config file suits every system. */
const PROGRAM = WINDOWS ? `${ADAPTER}.exe` : ADAPTER;

const KITS = {
  c: {
    extension: 'c',
    library: 'armdiff.h',
    build: `${WINDOWS ? 'gcc' : 'cc'} -O2 -o ${PROGRAM} ${ADAPTER}.c`,
    target: `cmd:./${ADAPTER}`,
  },
  rust: {
    extension: 'rs',
    library: 'armdiff.rs',
    build: `rustc -O --edition 2021 -o ${PROGRAM} ${ADAPTER}.rs`,
    target: `cmd:./${ADAPTER}`,
  },
  python: { extension: 'py', target: `cmd:${WINDOWS ? 'python' : 'python3'} ${ADAPTER}.py` },
  ts: { extension: 'ts', target: `module:./${ADAPTER}.ts` },
} satisfies Record<string, Skeleton>;

export type Language = keyof typeof KITS;
export const LANGUAGES = Object.keys(KITS) as Language[];

/** The CPU that the skeletons name. */
export const SKELETON_CPU: CpuName = 'armv4t';

export interface Start {
  /** A file that was there is never touched: it is `kept` if it differs from what would be written. */
  readonly files: readonly { name: string; status: 'written' | 'unchanged' | 'kept' }[];
  readonly adapter: string;
  readonly library: string | undefined;
  readonly target: string;
  /** The commands that lead to a first finding. */
  readonly next: readonly string[];
}

function writeNew(file: string, text: string): Start['files'][number]['status'] {
  try {
    if (existsSync(file)) return readFileSync(file, 'utf8') === text ? 'unchanged' : 'kept';
    makeFolder(dirname(file));
    writeFileSync(file, text, { flag: 'wx' });
    return 'written';
  } catch (error) {
    throw new InputError(`${file}: ${fileProblem(error)}`);
  }
}

/** Writes a working adapter with a stand-in emulator, what it includes, and the config file. */
export function init(
  language: Language,
  folder: string,
  { cpu = SKELETON_CPU, ram }: Pick<Config, 'cpu' | 'ram'>,
): Start {
  const { extension, library, build, target }: Skeleton = KITS[language];
  const adapter = `${ADAPTER}.${extension}`;
  const skeleton = readFileSync(packageFile('examples', 'skeletons', `adapter.${extension}`), 'utf8');
  const texts = [
    [adapter, skeleton.replace(SKELETON_CPU, cpu)],
    ...(library ? [[library, readFileSync(packageFile('include', library), 'utf8')]] : []),
    // The CPU stands in the adapter alone, so that there is one place to change it.
    [CONFIG_FILE, `${JSON.stringify({ target, ram } satisfies Config, null, 2)}\n`],
  ];
  const files = texts.map(([name, text]) => ({ name, status: writeNew(join(folder, name), text) }));
  return {
    files,
    adapter,
    library,
    target,
    next: [...(build ? [build] : []), 'armdiff doctor', 'armdiff fuzz --time 10s'],
  };
}

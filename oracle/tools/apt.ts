import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';

/** Debian's own programs are found even where PATH is narrow. */
function systemEnvironment(): NodeJS.ProcessEnv {
  return { PATH: [process.env.PATH, '/usr/bin:/bin:/usr/sbin:/sbin'].filter(Boolean).join(':'), LC_ALL: 'C' };
}

/** The hooks would try to change the system's own caches. */
const CONFIGURATION = `#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
Debug::NoLocking "true";
Dir::Cache::pkgcache "pkgcache.bin";
Acquire::Languages "none";
Acquire::Retries "2";
`;

async function run(file: string, args: readonly string[], cwd: string): Promise<string> {
  const { failed, stdout, stderr, shortMessage } = await execa(file, args, {
    cwd,
    env: systemEnvironment(),
    stdin: 'ignore',
    reject: false,
  });
  if (failed) throw new Error(stderr?.trim() || shortMessage);
  return stdout;
}

/**
 * Of the packages that a simulated installation lists, the one asked for, which may go by a newer name, and the
 * shared libraries. Never the C library, which has to match the system's loader.
 */
export function packagesToUnpack(simulation: string, wanted: string): string[] {
  const names = [...simulation.matchAll(/^Inst (\S+)/gm)].map((match) => match[1]);
  return names.filter((name) => name === wanted || /^z?lib(?!c6$|c-)/.test(name));
}

/** apt with all that it writes in one folder, so that it needs no root. It checks signatures as it always does. */
export class Apt {
  private readonly folder: string;
  private readonly options: string[];
  private updated = false;

  constructor(folder: string) {
    this.folder = folder;
    for (const part of ['lists', 'cache/archives']) mkdirSync(join(folder, part, 'partial'), { recursive: true });
    writeFileSync(join(folder, 'apt.conf'), CONFIGURATION);
    this.options = ['-q', '-c', join(folder, 'apt.conf'), '-o', `Dir::Cache=${join(folder, 'cache')}`];
  }

  /** Unpacks a package into `root`, with the libraries that it needs and the system does not have. */
  async unpack(name: string, root: string): Promise<void> {
    const downloads = join(this.folder, `download-${name}`);
    try {
      await this.download(name, downloads);
    } catch (error) {
      if (this.updated) throw error;
      await this.updateAndDownload(name, downloads);
    }
    for (const file of readdirSync(downloads)) await run('dpkg-deb', ['-x', file, root], downloads);
  }

  /** For when the system's package lists are missing or out of date. */
  private async updateAndDownload(name: string, into: string): Promise<void> {
    this.updated = true;
    this.options.push('-o', `Dir::State::Lists=${join(this.folder, 'lists')}`);
    // A broken source matters only if the package comes from it.
    const complaint = await run('apt-get', [...this.options, 'update', '--error-on=any'], this.folder).then(
      () => '',
      (error: Error) => `${error.message}\n`,
    );
    await this.download(name, into).catch((error: Error) => {
      throw new Error(complaint + error.message);
    });
  }

  private async download(name: string, into: string): Promise<void> {
    mkdirSync(into, { recursive: true });
    const plan = ['install', '--simulate', '--reinstall', '--no-install-recommends', name];
    const packages = packagesToUnpack(await run('apt-get', [...this.options, ...plan], into), name);
    if (packages.length === 0) throw new Error(`no package source offers ${name}`);
    await run('apt-get', [...this.options, 'download', ...packages], into);
  }
}

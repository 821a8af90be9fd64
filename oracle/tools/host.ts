import { existsSync, readFileSync } from 'node:fs';
import { CATALOGUE, type System, type Tool } from './catalogue.ts';

const INSTALLERS: Readonly<Record<System, string>> = {
  debian: 'sudo apt-get install',
  fedora: 'sudo dnf install',
  arch: 'sudo pacman -S',
  alpine: 'sudo apk add',
  suse: 'sudo zypper install',
  darwin: 'brew install',
  win32: 'winget install',
};

export interface Host {
  readonly platform: string;
  /** The family whose packages it uses. */
  readonly system: System | undefined;
  /** Such as `debian-12-x64`: binaries fetched for one release may not run on another. */
  readonly release: string;
}

/** `osRelease` is the text of /etc/os-release. */
export function describeHost(platform: string, osRelease: string): Host {
  // Wine shows its host's file to a Windows program.
  const own = platform === 'linux' ? osRelease : '';
  const field = (name: string): string => new RegExp(`^${name}=["']?([^"'\\n]*)`, 'm').exec(own)?.[1] ?? '';
  const families = [platform, field('ID'), ...field('ID_LIKE').split(' ')].map((id) => id.replace('ubuntu', 'debian'));
  return {
    platform,
    system: families.find((id): id is System => Object.hasOwn(INSTALLERS, id)),
    release: [field('ID') || platform, field('VERSION_ID'), process.arch].filter(Boolean).join('-'),
  };
}

export function thisHost(): Host {
  const file = ['/etc/os-release', '/usr/lib/os-release'].find(existsSync);
  return describeHost(process.platform, file ? readFileSync(file, 'utf8') : '');
}

/** Where a user of this system finds the QEMU for Linux. */
export function linuxAdvice(platform: string): string {
  return `run armdiff in ${platform === 'win32' ? 'WSL' : 'a Linux container'}`;
}

/** How a user of this host gets a tool. */
export function installAdvice(tool: Tool, { platform, system }: Host): string {
  const { packages, setting, names } = CATALOGUE[tool];
  if (tool === 'qemu-arm' && platform !== 'linux') return `That program runs only on Linux: ${linuxAdvice(platform)}.`;
  if (system && packages[system])
    return `Install it with \`${INSTALLERS[system]} ${packages[system]}\`, or set ${setting} to its path.`;
  if (platform === 'win32') {
    const what =
      tool === 'libunicorn' ? 'unicorn.dll, from a release of Unicorn' : `${names[1]}, from the Arm GNU Toolchain`;
    return `Put ${what}, on PATH, or set ${setting} to its path.`;
  }
  return `Install it with your package manager (Debian calls it ${packages.debian}), or set ${setting} to its path.`;
}

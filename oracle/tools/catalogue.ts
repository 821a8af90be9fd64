/** The outside programs and libraries that armdiff can find or fetch. */
export const TOOLS = ['qemu-arm', 'qemu-system-arm', 'libunicorn', 'assembler'] as const;

export type Tool = (typeof TOOLS)[number];

export type System = 'debian' | 'fedora' | 'arch' | 'alpine' | 'suse' | 'darwin' | 'win32';

export interface ToolEntry {
  readonly kind: 'program' | 'library';
  /** The environment variable that names it. */
  readonly setting: string;
  /** Its file names, best first. The first is the one in the Debian package. */
  readonly names: readonly string[];
  /** Further programs of that package to keep beside it. */
  readonly companions?: readonly string[];
  readonly packages: { readonly debian: string } & Partial<Record<System, string>>;
}

export const CATALOGUE: Readonly<Record<Tool, ToolEntry>> = {
  'qemu-arm': {
    kind: 'program',
    setting: 'ARMDIFF_QEMU',
    names: ['qemu-arm', 'qemu-arm-static'],
    packages: {
      debian: 'qemu-user',
      fedora: 'qemu-user',
      arch: 'qemu-user',
      alpine: 'qemu-arm',
      suse: 'qemu-linux-user',
    },
  },
  'qemu-system-arm': {
    kind: 'program',
    setting: 'ARMDIFF_QEMU_SYSTEM',
    names: ['qemu-system-arm'],
    packages: {
      debian: 'qemu-system-arm',
      fedora: 'qemu-system-arm',
      arch: 'qemu-system-arm',
      alpine: 'qemu-system-arm',
      suse: 'qemu-arm',
      darwin: 'qemu',
      win32: 'SoftwareFreedomConservancy.QEMU',
    },
  },
  libunicorn: {
    kind: 'library',
    setting: 'ARMDIFF_UNICORN',
    names: ['libunicorn.so.2', 'libunicorn.2.dylib', 'unicorn.dll', 'libunicorn.dll'],
    packages: {
      debian: 'libunicorn2',
      fedora: 'unicorn',
      arch: 'unicorn',
      alpine: 'unicorn',
      suse: 'libunicorn2',
      darwin: 'unicorn',
    },
  },
  assembler: {
    kind: 'program',
    setting: 'ARMDIFF_AS',
    names: [
      'arm-linux-gnueabihf-as',
      'arm-none-eabi-as',
      'arm-linux-gnueabi-as',
      'arm-none-linux-gnueabihf-as',
      'arm-linux-gnu-as',
      'llvm-mc',
    ],
    companions: ['arm-linux-gnueabihf-ld'],
    packages: {
      debian: 'binutils-arm-linux-gnueabihf',
      fedora: 'arm-none-eabi-binutils-cs',
      arch: 'arm-none-eabi-binutils',
      alpine: 'binutils-arm-none-eabi',
      suse: 'cross-arm-binutils',
      darwin: 'arm-none-eabi-binutils',
    },
  },
};

import { execa } from 'execa';
import type { Ram } from '../../corpora/case/ram.ts';
import { isAtLeast } from '../../corpora/known/versions.ts';
import { ARMV7_M, needsStandIn, QEMU_MODELS } from '../../corpora/qemu-models.ts';
import { range } from '../../corpora/range.ts';
import { BackendError } from '../../corpora/text/errors.ts';
import type { Profile } from '../../emulator/profile.ts';
import { USER_WORDS } from '../../emulator/state.ts';
import type { Batch } from '../batch.ts';
import { seccompLauncher } from '../process/confine/confine.ts';
import { RunnerBackend } from '../runner/backend.ts';
import { LINUX_RUNNER, LinuxPlatform } from '../runner/linux/platform.ts';
import type { Platform } from '../runner/platform.ts';
import { SystemPlatformA } from '../runner/system-a/platform.ts';
import { CortexMPlatform } from '../runner/system-m/platform.ts';
import { runsOnArmv7M } from '../runner/system-m/stand-in.ts';
import type { States } from '../states.ts';
import { findTool } from '../tools/find.ts';
import { linuxAdvice } from '../tools/host.ts';
import { MissingTool, requireTool, type Tool } from '../tools/tools.ts';
import { untestedNotes } from '../tools/version.ts';

export async function qemuVersion(path: string): Promise<string> {
  const { stdout, stderr, shortMessage } = await execa(path, ['--version'], { reject: false, timeout: 30_000 });
  const version = /version (\d+\.\d+\.\d+)/.exec(stdout ?? '')?.[1];
  if (!version) throw new BackendError(`${path} does not work as QEMU: ${stderr || shortMessage || stdout}`);
  return version;
}

/** One of QEMU's two programs. */
interface Program {
  readonly path: string;
  readonly version: string;
}

const TESTED_VERSIONS = ['7.2', '10.0'];
const NO_WRITABLE_CODE = 'Code that changes was skipped, since it needs qemu-system-arm. `armdiff setup` fetches that.';

function toolFor({ kind }: Profile, width: number): Tool {
  if (kind === 'A' && width !== USER_WORDS && process.platform === 'win32') {
    const problem = 'QEMU for Windows cannot share its RAM as a file, which privileged A-profile cases need';
    throw new MissingTool(problem, `For those, ${linuxAdvice(process.platform)}.`);
  }
  return kind === 'A' && width === USER_WORDS ? 'qemu-arm' : 'qemu-system-arm';
}

/** Each of QEMU's programs is needed only by the cases that run on it. Its version is that of the last one used. */
class QemuBackend extends RunnerBackend {
  private readonly programs = new Map<Tool, Promise<Program>>();
  /** For code that changes, which no guard could keep from the host under qemu-arm. It is not worth a fetch. */
  private readonly bareMetalInUserMode = new RunnerBackend(this, async (profile, width, ram) => {
    const model = QEMU_MODELS[profile.name];
    if (model && findTool('qemu-system-arm'))
      return new SystemPlatformA((await this.program('qemu-system-arm')).path, model, profile, width, ram);
    this.notes = [...new Set([...this.notes, NO_WRITABLE_CODE])];
    return undefined;
  });

  private readonly armv7mForArmv6m = new RunnerBackend(this, async (profile, width) => {
    const { path, version } = await this.program('qemu-system-arm');
    return new CortexMPlatform(path, profile, width, isAtLeast(version, '9.1'), ARMV7_M);
  });

  constructor() {
    // QEMU has no event register.
    const info = { name: 'qemu', product: 'qemu', version: 'unknown', unreported: new Set(['event']) };
    super(info, (profile, width, ram) => this.platformOf(profile, width, ram));
  }

  override async run(batch: Batch): Promise<States> {
    const tool = toolFor(batch.profile, batch.width);
    await this.use(tool);
    const writable = tool === 'qemu-arm' ? batch.groups.filter(({ stream }) => stream.writable) : [];
    const standsIn = needsStandIn(batch.profile);
    const indices = standsIn
      ? range(0, batch.count).filter((index) => runsOnArmv7M(batch, index))
      : writable.flatMap(({ first, end }) => range(first, end));
    if (indices.length === 0) return super.run(batch);
    const other = standsIn ? this.armv7mForArmv6m : this.bareMetalInUserMode;
    const part = batch.subset(indices);
    part.expendable = batch.expendable;
    const [rest, others] = await Promise.all([super.run(batch), other.run(part)]);
    const results = rest.with(indices, others);
    rest.recycle();
    return results;
  }

  override async close(): Promise<void> {
    await Promise.all([super.close(), this.bareMetalInUserMode.close(), this.armv7mForArmv6m.close()]);
  }

  async use(tool: Tool): Promise<void> {
    const { version } = await this.program(tool);
    if (version === this.version) return;
    this.version = version;
    this.notes = untestedNotes('QEMU', version, TESTED_VERSIONS);
  }

  private program(tool: Tool): Promise<Program> {
    const program =
      this.programs.get(tool) ?? requireTool(tool).then(async (path) => ({ path, version: await qemuVersion(path) }));
    this.programs.set(tool, program);
    return program;
  }

  private async platformOf(profile: Profile, width: number, ram?: Ram): Promise<Platform | undefined> {
    const { path, version } = await this.program(toolFor(profile, width));
    if (profile.kind === 'M') return new CortexMPlatform(path, profile, width, isAtLeast(version, '9.1'));
    const model = QEMU_MODELS[profile.name];
    if (!model) return undefined;
    if (width !== USER_WORDS) return new SystemPlatformA(path, model, profile, width, ram);
    return new LinuxPlatform([path, '-cpu', model, LINUX_RUNNER], profile, seccompLauncher(path), ram);
  }
}

export async function openQemu(): Promise<RunnerBackend> {
  const qemu = new QemuBackend();
  // Nothing is fetched or missed before a case needs it.
  for (const tool of ['qemu-arm', 'qemu-system-arm'] as const) {
    try {
      if (!findTool(tool)) continue;
      await qemu.use(tool);
      break;
    } catch (error) {
      if (!(error instanceof BackendError)) throw error;
    }
  }
  return qemu;
}

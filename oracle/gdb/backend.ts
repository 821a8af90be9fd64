import { formatCase } from '../../corpora/case/format.ts';
import { dataPageOf, inDataPage } from '../../corpora/case/memory-map.ts';
import type { State } from '../../corpora/case/state.ts';
import { KEYS_BY_NAME } from '../../corpora/case/state-keys.ts';
import { BackendError, InputError } from '../../corpora/text/errors.ts';
import { PAGE_SIZE } from '../../emulator/memory.ts';
import type { CpuName } from '../../emulator/profile.ts';
import {
  ALIGNMENT_FAULT,
  BREAKPOINT,
  CRASH,
  FPSCR,
  MEMORY_FAULT,
  SVC,
  UNDEFINED,
  USER_WORDS,
  VECTORS,
} from '../../emulator/state.ts';
import { MODE_BITS, MODES } from '../../emulator/system/registers.ts';
import type { Backend } from '../backend.ts';
import type { Batch } from '../batch.ts';
import { type Lack, Lacks } from '../lacks.ts';
import type { Image } from '../runner/image.ts';
import { States } from '../states.ts';
import { imageFor, whyUnfit } from './refusals.ts';
import { Unavailable } from './registers.ts';
import { Disconnected } from './remote.ts';
import { FLOAT_KEYS, Stepper } from './stepper.ts';
import { connectTo, type Stub } from './stub.ts';
import { cortexMOf, Target } from './target.ts';

/** An M-profile exception writes to wherever SP points, and only a reset leaves it. */
const M_EXCEPTIONS: readonly number[] = [UNDEFINED, SVC, BREAKPOINT, MEMORY_FAULT, ALIGNMENT_FAULT];

/** A target made ready for batches of one kind of profile and one memory map. */
interface Session {
  readonly target: Target;
  readonly stepper: Stepper;
  readonly lacks: Lacks;
}

/** A CPU behind a GDB stub. */
class GdbBackend implements Backend {
  readonly name: string;
  readonly product: string;
  readonly version: string;
  readonly statesPerStream = 2;
  readonly exclusive = true;
  /** As for an adapter: all but code that changes. */
  readonly shapes = {};
  readonly bareMetal: boolean;
  readonly cpus: readonly CpuName[] | undefined;
  readonly unreported = new Set<string>();
  private readonly reconnect: () => Promise<Stub>;
  private stub: Stub;
  private session: Session | undefined;
  private queue: Promise<unknown> = Promise.resolve();

  constructor(info: Pick<Backend, 'name' | 'cpus' | 'bareMetal'>, stub: Stub, reconnect: () => Promise<Stub>) {
    this.name = info.name;
    this.product = stub.isQemu ? 'qemu' : info.name;
    this.version = stub.version;
    this.cpus = info.cpus;
    this.bareMetal = info.bareMetal ?? false;
    this.stub = stub;
    this.reconnect = reconnect;
  }

  run(batch: Batch): Promise<States> {
    const result = this.queue.then(() => named(this.name, this.runNow(batch)));
    this.queue = result.catch(() => {});
    return result;
  }

  async close(): Promise<void> {
    await this.queue;
    const { remote, kind } = this.stub;
    await this.session?.target.park().catch(() => {});
    if (kind === 'A' && !this.bareMetal) await remote.endProgram().catch(() => {});
    remote.close();
  }

  private async sessionFor({ profile, ram }: Batch): Promise<Session> {
    const isM = profile.kind === 'M';
    const old = this.session?.target;
    if (this.session && old?.isM === isM && old.ram?.text === ram?.text) return this.session;
    await old?.park();
    const { remote, registers } = this.stub;
    const target = await Target.prepare(remote, registers, isM, ram);
    // Only now, as some stubs cannot give these while floating point is off.
    const given = new Set<string>();
    for (const { name } of FLOAT_KEYS) if (await registers.has(name)) given.add(name);
    for (const { name, word } of KEYS_BY_NAME.values()) {
      const register = word === FPSCR ? 'fpscr' : `d${(word - VECTORS) >> 1}`;
      if (word >= FPSCR && word < USER_WORDS && !given.has(register)) this.unreported.add(name);
    }
    const lacks: Lack[] = ['privileged', 'timeout'];
    if (!given.has('d0') || !given.has('fpscr')) lacks.push('fp');
    // A stub's VPR is not set or read.
    lacks.push('mve');
    if (!given.has('d16')) lacks.push('d32', 'simd');
    const floats = FLOAT_KEYS.filter(({ name }) => given.has(name));
    this.session = { target, stepper: new Stepper(target, floats), lacks: new Lacks(lacks) };
    return this.session;
  }

  private async runNow(batch: Batch): Promise<States> {
    const results = new States(batch.width, batch.count);
    const { kind = batch.profile.kind } = this.stub;
    const session = kind === batch.profile.kind ? await this.sessionFor(batch) : undefined;
    const lacked = session?.lacks.reasons(batch);
    if (batch.profile.name === 'armv6') await session?.target.allowUnaligned();
    for (const group of batch.groups) {
      const image = session ? imageFor(group, batch) : `the target is of the ${kind} profile`;
      for (let index = group.first; index < group.end; index++) {
        let result: State | number | string | undefined = lacked?.[index];
        if (session?.target.isM && M_EXCEPTIONS.includes(batch.reference.outcome(index)))
          result = 'the case should raise an exception';
        result ??=
          typeof image === 'string'
            ? image
            : (whyUnfit(batch, index, image) ?? (await this.runCase(batch, index, image)));
        if (typeof result === 'object') results.addFinal(result);
        else if (typeof result === 'string') results.addUnsupported(result);
        else results.addOutcome(result);
        if (result === CRASH && !this.session) results.remarks.set(index, 'the stub closed the connection');
      }
    }
    return results;
  }

  /** A final state, an outcome that has none, or why the case is skipped. */
  private async runCase(batch: Batch, index: number, image: Image): Promise<State | number | string> {
    const { faultAddress = 0 } = batch.referenceRuns[index];
    const { stepper } = await this.sessionFor(batch);
    try {
      if (batch.reference.outcome(index) === MEMORY_FAULT) {
        // Where the target has memory, the access would not fault, and might do harm.
        const address = inDataPage(faultAddress, batch.ram) ? dataPageOf(batch.ram) + PAGE_SIZE : faultAddress >>> 0;
        if (await this.stub.remote.read(address, 1)) return 'the target has memory where the access should fault';
      }
      return await stepper.run(batch, index, image);
    } catch (error) {
      if (error instanceof Unavailable) return error.message;
      if (!(error instanceof Disconnected)) throw error;
      this.stub.remote.close();
      this.session = undefined;
      this.stub = await this.reconnect().catch(() => {
        throw new BackendError(`${error.message} during this case: ${JSON.stringify(formatCase(batch.case(index)))}`);
      });
      return CRASH;
    }
  }
}

function named<T>(name: string, work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => {
    throw error instanceof BackendError ? new BackendError(`${name}: ${error.message}`) : error;
  });
}

async function backendFor(name: string, stub: Stub, reconnect: () => Promise<Stub>): Promise<Backend> {
  const { remote, registers, kind } = stub;
  const cpu = kind === 'M' ? await cortexMOf(remote) : undefined;
  const bareMetal = kind === 'A' && ((await registers.get('cpsr')) & MODE_BITS) !== MODES.usr;
  // A part that we do not know, or a CPUID that reads as zeros, leaves the choice to --cpu.
  const all: CpuName[] = registers.layout.has('d0')
    ? ['cortex-m4', 'cortex-m0', 'cortex-m3']
    : ['cortex-m0', 'cortex-m3', 'cortex-m4'];
  const cpus: CpuName[] | undefined = cpu
    ? [cpu]
    : kind === 'M'
      ? [...all, 'cortex-m7', 'cortex-m33', 'cortex-m55']
      : undefined;
  return new GdbBackend({ name, cpus, bareMetal }, stub, reconnect);
}

/** `gdb:HOST:PORT`, where the host may be left out. */
export async function openGdb(address: string, name: string): Promise<Backend> {
  const match = /^(?:\[?([^\s\]]*)\]?:)?(\d{1,5})$/.exec(address);
  const port = Number(match?.[2]);
  if (!(port > 0 && port < 65536)) throw new InputError(`${name}: expected gdb:HOST:PORT, such as gdb:localhost:1234`);
  const connect = (): Promise<Stub> => connectTo(match?.[1] || 'localhost', port);
  const stub = await named(name, connect());
  try {
    return await named(name, backendFor(name, stub, connect));
  } catch (error) {
    stub.remote.close();
    throw error;
  }
}

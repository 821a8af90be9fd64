import type { Ram } from '../../corpora/case/ram.ts';
import type { Profile } from '../../emulator/profile.ts';
import { USER_WORDS } from '../../emulator/state.ts';
import type { Backend } from '../backend.ts';
import type { Batch } from '../batch.ts';
import { States } from '../states.ts';
import { Engine } from './engine.ts';
import type { Platform } from './platform.ts';

/** The platform for a profile, a state width and a data page, or nothing where the backend has none. */
export type PlatformSource = (profile: Profile, width: number, ram?: Ram) => Promise<Platform | undefined>;

/** A backend made of guest runners: one for each profile, state width and data page that it meets. */
export class RunnerBackend implements Backend {
  readonly name: string;
  readonly product: string;
  version: string;
  notes: readonly string[];
  readonly unreported: ReadonlySet<string> | undefined;
  readonly statesPerStream = 32;
  readonly suitsLargeBatches = true;
  readonly architectureOnly = true;
  private readonly platformFor: PlatformSource;
  private readonly engines = new Map<string, Promise<Engine | undefined>>();

  constructor(
    info: Pick<Backend, 'name' | 'product' | 'version' | 'notes' | 'unreported'>,
    platformFor: PlatformSource,
  ) {
    this.name = info.name;
    this.product = info.product;
    this.version = info.version;
    this.notes = info.notes ?? [];
    this.unreported = info.unreported;
    this.platformFor = platformFor;
  }

  engineFor({ profile, width, ram }: Batch): Promise<Engine | undefined> {
    const key = `${profile.name}/${width}/${ram?.dataPage}`;
    const engine =
      this.engines.get(key) ??
      this.platformFor(profile, width, ram).then((platform) => platform && new Engine(platform));
    this.engines.set(key, engine);
    return engine;
  }

  async maps(batch: Batch): Promise<boolean> {
    return (await this.engineFor(batch))?.maps(batch) ?? true;
  }

  async run(batch: Batch): Promise<States> {
    const engine = await this.engineFor(batch);
    if (engine?.maps(batch)) return engine.run(batch);
    const results = new States(batch.width, batch.count);
    const state = batch.width > USER_WORDS ? ' with privileged state' : '';
    const why = engine ? `it cannot map RAM at ${batch.ram?.text}` : `it has no ${batch.profile.name}${state}`;
    while (results.count < batch.count) results.addUnsupported(why);
    return results;
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.engines.values()].map(async (engine) => (await engine)?.close()));
  }
}

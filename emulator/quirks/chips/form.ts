import type { Profile } from '../../profile.ts';
import type { ChipForm, Operation } from '../../table/encoding.ts';
import type { Behaviour } from '../registry.ts';
import { has } from '../registry.ts';

/** The behaviours whose condition holds. */
export function shown(conditions: Partial<Record<Behaviour, boolean>>): Behaviour[] {
  return (Object.keys(conditions) as Behaviour[]).filter((behaviour) => conditions[behaviour]);
}

/** The form of a word that needs these behaviours, if it needs some and the chip has them all. */
export function formWith(profile: Profile, behaviours: readonly Behaviour[], run: Operation): ChipForm | undefined {
  return behaviours.length > 0 && behaviours.every((b) => has(profile, b)) ? { behaviours, run } : undefined;
}

/** What a backend would do, were the diagnoses that many of its instructions share true of other encodings too. */
import { mnemonicOf } from '../../../corpora/campaign/cause/family.ts';
import type { Fault } from '../../../corpora/campaign/finding.ts';
import type { Profile } from '../../../emulator/profile.ts';
import { decoderFor } from '../../../emulator/table/decoder.ts';
import { Model, type Rule } from '../../excuse/model.ts';
import { MANY_MNEMONICS } from '../../excuse/scope.ts';
import { firstOfEach } from '../first-of-each.ts';
import { rulesOfFaults } from '../symptom.ts';

function isOfMissing({ change }: Rule): boolean {
  return String(change).startsWith('missing');
}

/** For each change that many instructions have, its first rule with the encodings of them all. */
function sharedAmong(rules: readonly Rule<Fault>[]): Rule<Fault>[] {
  return firstOfEach(rules, ({ change }) => String(change)).flatMap((first) => {
    const alike = rules.filter(({ change }) => change === first.change);
    const found = alike.flatMap(({ encodings }) => encodings);
    const isShared = alike.every((rule) => !rule.if) && new Set(found.map(mnemonicOf)).size >= MANY_MNEMONICS;
    return isShared ? { ...first, encodings: found } : [];
  });
}

export class SharedRules {
  /** With the shared changes in every encoding, if there are any. */
  readonly anywhere: readonly Model<unknown>[];
  private readonly own: Model<unknown>;
  private readonly ofMissing: readonly Rule<Fault>[];
  private readonly byEncoding = new Map<string, readonly Model<unknown>[]>();

  /** `own` has the rules of the `faults`, and any that are accepted. */
  constructor(own: Model<unknown>, faults: readonly Fault[], profile: Profile) {
    const rules = rulesOfFaults(faults);
    const all = decoderFor(profile).encodings.map(({ name }) => name);
    const others = sharedAmong(rules.filter((rule) => !isOfMissing(rule))).map((rule) => ({
      ...rule,
      encodings: all.filter((name) => !rule.encodings.includes(name)),
    }));
    this.own = own;
    this.anywhere = others.length > 0 ? [new Model([...own.rules, ...others])] : [];
    // That some instructions lack only some forms says nothing against those that are missing whole.
    this.ofMissing = sharedAmong(rules.filter((rule) => isOfMissing(rule) && !rule.if));
  }

  /** With one more encoding missing, in each way in which many are. */
  missing(encoding: string): readonly Model<unknown>[] {
    const models =
      this.byEncoding.get(encoding) ??
      this.ofMissing.map((rule) => new Model([...this.own.rules, { ...rule, encodings: [encoding] }]));
    this.byEncoding.set(encoding, models);
    return models;
  }
}

import type { Finding } from '../../../corpora/campaign/finding.ts';

/** Keeps the findings of open cases apart from ordinary ones in the same encoding. Known findings keep their ids. */
export class Suffix {
  private readonly text: string;

  constructor(text: string) {
    this.text = text;
  }

  added(id: string): string {
    return id.startsWith('known-') ? id : id + this.text;
  }

  renamed(finding: Finding): Finding {
    const id = this.added(finding.id);
    return { ...finding, id, case: { ...finding.case, name: id } };
  }

  /** Of a campaign's ids, those that their triage can make, as it calls them. */
  ownAmong(ids: readonly string[]): Set<string> {
    const own = ids.filter((id) => id.endsWith(this.text)).map((id) => id.slice(0, -this.text.length));
    return new Set([...own, ...ids.filter((id) => this.added(id) === id)]);
  }
}

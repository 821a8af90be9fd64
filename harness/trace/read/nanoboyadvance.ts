/** The logs that NanoBoyAdvance writes and SkyEmu reads: R0 to R15, the CPSR and the SPSR. */
import { MODE_BITS, VALID_MODES } from '../../../emulator/system/registers.ts';
import { LogError, type LogFormat, PSR } from '../record.ts';
import { WordReader } from './words.ts';

const RECORD_WORDS = 18;
/** These only fill the pipeline. */
const FIRST_RECORDS = 2;

/** The format has no header, so it is told by its CPSRs. */
export function isNanoBoyAdvance(head: Buffer): boolean {
  const count = Math.min(8, Math.floor(head.length / 4 / RECORD_WORDS));
  const psrs = Array.from({ length: count }, (_, i) => head.readInt32LE(4 * (i * RECORD_WORDS + PSR)));
  return count > 0 && psrs.every((psr) => (psr & 0x07ffff00) === 0 && VALID_MODES.includes(psr & MODE_BITS));
}

export class NanoBoyAdvanceReader extends WordReader {
  readonly format: LogFormat = {
    name: 'nanoboyadvance',
    product: 'log',
    unit: 'record',
    cpu: 'arm7tdmi',
    pcLeads: [2, 1, 0],
    blocks: false,
    notes: [],
  };

  protected read(words: Int32Array): number {
    const { record } = this;
    let at = 0;
    record.hasSpsr = true;
    for (; at + RECORD_WORDS <= words.length; at += RECORD_WORDS) {
      for (let i = 0; i < RECORD_WORDS; i++) record.words[i] = words[at + i];
      record.line++;
      if ((record.words[PSR] & 0x10) === 0) throw new LogError(record.line, 'its seventeenth word is no CPSR');
      if (record.line > FIRST_RECORDS) this.sink(record);
    }
    return at;
  }
}

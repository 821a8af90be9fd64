/** Capstone's decoder comes from LLVM's tables, so it is an independent witness of ours. */
import MCapstone from '@alexaltea/capstone-js';
import test from 'ava';
import { PROFILES } from '../profile.ts';
import { decoderFor } from '../table/decoder.ts';
import { wellFormedWords, wordsMatching } from '../table/testing/words.ts';
import { INTEGER } from './index.ts';

const cs = await MCapstone();

function disassembler(mode) {
  const capstone = new cs.Capstone(cs.ARCH_ARM, mode);
  return (word, isa, size) => {
    const halves = isa === 'a32' ? [word, word >>> 16] : size === 4 ? [word >>> 16, word] : [word];
    const bytes = halves.flatMap((half) => [half & 0xff, (half >>> 8) & 0xff]);
    try {
      return capstone.disasm(bytes, 0, 1)[0].mnemonic;
    } catch {
      return undefined;
    }
  };
}

/** What Capstone may call our mnemonics: the variants that share an encoding, and aliases. */
const SPELLINGS = {
  ADD: 'addw?',
  SUB: 'subw?',
  ADR: 'adr|addw?|subw?',
  LDR: 'ldr|pop',
  STR: 'str|push',
  LDM: 'ldm|pop',
  POP: 'pop|ldm',
  PUSH: 'push|stmdb',
  IT: 'it[te]*',
  SMLABB: 'smla[bt][bt]',
  SMULBB: 'smul[bt][bt]',
  SMLALBB: 'smlal[bt][bt]',
  SMLAWB: 'smlaw[bt]',
  SMULWB: 'smulw[bt]',
  CRC32: 'crc32[bhw]',
  CRC32C: 'crc32c[bhw]',
  SSBB: 'dsb',
  PSSBB: 'dsb',
  DSB: 'dsb|dfb',
  CSDB: 'csdb|hint',
  HINT: 'hint|esb|csdb|sevl|dbg',
  UDF: 'udf|trap',
};
const SUFFIXES = '[sxrl]?(eq|ne|hs|lo|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)?(\\.w)?';
/** Capstone 5 has no SB, and no name for the reserved memory hints. */
const UNKNOWN_TO_CAPSTONE = /^(SB|HINT_memory)_/;

/** Vector instructions are not checked here, and outside its Armv8 mode Capstone still decodes some of Armv8. */
function isExcused(mnemonic, word, v8) {
  const isVectorCoprocessor = /^(ldc|stc|cdp|mcr|mrc|mrr)/.test(mnemonic) && (word & 0xe00) === 0xa00;
  return isVectorCoprocessor || /^(v|f(ld|st)m|sha[12]|aes)/.test(mnemonic) || (!v8 && /^(lda|stl)/.test(mnemonic));
}

for (const [cpu, v8] of [
  ['armv8-a', cs.MODE_V8],
  ['armv7-a', 0],
]) {
  const decoder = decoderFor(PROFILES[cpu]);
  const witnesses = { a32: disassembler(cs.MODE_ARM | v8), t32: disassembler(cs.MODE_THUMB | v8) };
  const decode = (word, isa) => decoder.decode(word, decoder.context(isa === 't32'));

  test(`${cpu}: Capstone gives each defined word our mnemonic`, (t) => {
    const wrong = new Map();
    for (const e of decoder.encodings.filter((e) => INTEGER.includes(e) && !UNKNOWN_TO_CAPSTONE.test(e.name))) {
      const expected = new RegExp(`^(${SPELLINGS[e.mnemonic] ?? e.mnemonic.toLowerCase()})${SUFFIXES}$`);
      for (const word of wellFormedWords(e, 24)) {
        const { encoding, status, size, fields } = decode(word, e.isa);
        // Capstone wants bits 11:8 of a reserved hint to be zero, as Armv7 did.
        if (encoding !== e || status !== 'defined' || (e.name === 'HINT_A1' && fields.ignored !== 0)) continue;
        const theirs = witnesses[e.isa](word, e.isa, size);
        if (!expected.test(theirs)) wrong.set(e.name, `${(word >>> 0).toString(16)} ${theirs}`);
      }
    }
    t.deepEqual(wrong, new Map());
  });

  test(`${cpu}: Capstone knows no integer instruction in a word that we leave unallocated`, (t) => {
    const known = new Map();
    const spaces = [
      { isa: 'a32', width: 32, mask: 0, value: 0 },
      { isa: 't32', width: 32, mask: 0xe8000000, value: 0xe8000000 },
      { isa: 't32', width: 32, mask: 0xf0000000, value: 0xf0000000 },
      { isa: 't32', width: 16, mask: 0xf000, value: 0xb000 },
    ];
    for (const space of spaces) {
      for (const word of wordsMatching(space, 8000)) {
        const { encoding, status, size } = decode(word, space.isa);
        if (encoding || status !== 'undefined') continue;
        const theirs = witnesses[space.isa](word, space.isa, size);
        if (theirs && !isExcused(theirs, word, v8)) known.set(theirs, `${space.isa} ${(word >>> 0).toString(16)}`);
      }
    }
    t.deepEqual(known, new Map());
  });
}

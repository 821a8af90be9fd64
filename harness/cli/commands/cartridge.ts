import { writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import { readCaseEntries } from '../../../corpora/case/read.ts';
import { shippedFiles } from '../../../corpora/regression/shipped.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import { fileProblem } from '../../../corpora/text/text-file.ts';
import { cartridgeOf } from '../../../reports/reproducer/gba/cartridge.ts';
import { number, plural } from '../../../reports/view/words.ts';
import { cartridgeCases } from '../../corpus/cartridge.ts';
import { print, printJson, withExamples } from '../options.ts';

export function addCartridge(program: Command): void {
  const command = program
    .command('cartridge')
    .description('make a Game Boy Advance ROM that runs cases and shows on its screen which fail')
    .argument('[paths...]', 'case files, folders or run directories (default: the shipped corpus of arm7tdmi)')
    .requiredOption('--out <file>', 'the .gba file to write')
    .option('--json', 'print one JSON object');
  withExamples(command, 'armdiff cartridge mgba-run --out findings.gba');
  command.action((paths: string[], { out, json }: { out: string; json?: boolean }) => {
    if (/\.jsonl?$/i.test(out))
      throw new InputError(`--out ${out}: this looks like a case file; name the ROM to write`);
    const { cases, leftOut } = cartridgeCases(
      readCaseEntries(paths.length > 0 ? paths : shippedFiles(['arm7tdmi'], true)),
    );
    const reasons = Object.entries(leftOut).map(([reason, amount]) => `${number(amount)} left out: ${reason}`);
    if (cases.length === 0) throw new InputError(['no case can run on a cartridge', ...reasons].join('\n'));
    const rom = cartridgeOf(cases);
    try {
      writeFileSync(out, rom);
    } catch (error) {
      throw new InputError(`cannot write ${out}: ${fileProblem(error)}`);
    }
    if (json) printJson({ cases: cases.length, leftOut });
    else print([...reasons, `${out} has ${plural(cases.length, 'case')}. For a console, run gbafix on it.`].join('\n'));
  });
}

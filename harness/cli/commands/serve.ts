import type { Command } from 'commander';
import { OPT_IN } from '../../../emulator/system/m/needs.ts';
import { openBackend } from '../../../oracle/open.ts';
import { greetingLine } from '../../../oracle/protocol/description.ts';
import { serve } from '../../../oracle/protocol/serve.ts';
import { print, withExamples } from '../options.ts';

export function addServe(program: Command): void {
  const command = program
    .command('serve')
    .description('answer the line protocol on behalf of a backend: a case a line in, a final state a line out')
    .option('--target <backend>', 'the backend that runs the cases', 'core')
    .option('--greet', 'first write a line that names the backend');
  withExamples(
    command,
    `echo '{"format":1,"isa":"t32","code":["2005"]}' | armdiff serve --target qemu`,
    'armdiff fuzz --oracle "cmd:ssh server armdiff serve --target qemu"',
  );
  command.action(async ({ target, greet }: { target: string; greet?: boolean }) => {
    const backend = await openBackend(target);
    try {
      const { product: name, version, cpus, ignore, ram, shapes = { changing: true } } = backend;
      if (greet) print(greetingLine({ name, version, cpus, has: OPT_IN, ignore, ram: ram?.text, shapes }));
      await serve(backend, process.stdin, process.stdout, greet ? version : undefined);
    } finally {
      await backend.close();
    }
  });
}

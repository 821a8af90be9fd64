import type { Command } from 'commander';
import { DEFAULT_ORACLE } from '../../oracle/open.ts';

/**
 * Lets the core stand in for QEMU where the user named no oracle. It never does where it is the target, since the
 * core against itself would pass without a comparison, nor on a queue, whose workers must all have the same backends.
 */
export function allowCoreAsOracle(command: Command): void {
  const { target, queue } = command.opts<{ target?: string; queue?: string }>();
  if (command.getOptionValueSource('oracle') !== 'default' || target === 'core' || queue !== undefined) return;
  command.setOptionValueWithSource('oracle', DEFAULT_ORACLE, 'default');
}

import { type Shape, shapesTaken } from '../../../corpora/case/stream-shapes.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import type { Backend } from '../../../oracle/backend.ts';
import type { EncodingSet } from '../encoding-set.ts';
import { choicesOf } from './index.ts';

type Taker = Pick<Backend, 'name' | 'shapes'>;

/** Those of the shapes that the encoding set has streams of. */
export function possibleShapes(encodingSet: EncodingSet, shapes: readonly Shape[]): Shape[] {
  const choices = choicesOf(encodingSet, shapes);
  return shapes.filter((shape) => shape === 'short' || choices.some((choice) => choice.shape === shape));
}

/**
 * The shapes of a new campaign: those that were asked for, or else all that every backend takes. `--only` promises its
 * encodings and nothing else, so by default it gets short streams alone.
 */
export function shapesFor(encodingSet: EncodingSet, backends: readonly Taker[], asked: Shape[] | undefined): Shape[] {
  const decliner = (shape: Shape): Taker | undefined =>
    backends.find(({ shapes }) => !shapesTaken(shapes).includes(shape));
  // Only an adapter may hide a compiler that waits for code to get hot.
  const mayTier = backends.some(({ shapes }) => shapes !== undefined);
  const usual = shapesTaken(undefined).filter((shape) => mayTier || shape !== 'hot-loop');
  const wanted = asked ?? (encodingSet.narrowed ? ['short'] : usual);
  const possible = possibleShapes(encodingSet, wanted);
  const declined = asked && possible.find(decliner);
  if (declined) {
    throw new InputError(
      `--shape: ${decliner(declined)?.name} does not take ${declined} streams; it would say "shapes": {"${declined}": true}`,
    );
  }
  const shapes = possible.filter((shape) => !decliner(shape));
  if (shapes.length > 0) return asked ?? shapes;
  if (!asked) throw new InputError('the backends decline every shape of stream that this campaign could have');
  throw new InputError(
    `--shape: ${encodingSet.decoder.profile.name} has no such stream in the chosen instruction sets`,
  );
}

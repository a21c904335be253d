// Whether the state that one operator has stored can be given to another.
import { show } from '@threadfold/codec';
import type { OperatorDescription } from '../plan/operator-ids.ts';
import type { AggregatorLayout } from '../plan/vertex.ts';

const MIGRATE = 'To convert it, raise the option version and pass migrate';
/** Both keep one accumulator for each key and window, so `migrate` can turn the state of one into that of the other. */
const FOLDS = ['reduce', 'aggregate'];

const textOf = (layout: AggregatorLayout): string =>
  typeof layout === 'string' ? layout : `{ ${layout.map(([name, part]) => `${name}: ${textOf(part)}`).join(', ')} }`;

/** Such as `totals (aggregate of sum, time 60000 every 60000, version 2)`. */
export function describeOperator({ id, kind, shape, schema }: OperatorDescription): string {
  const { layout, version = 1 } = schema ?? {};
  return `${id} (${[layout ? `${kind} of ${textOf(layout)}` : kind, shape, version > 1 && `version ${version}`].filter(Boolean).join(', ')})`;
}

/** Why the state does not fit, or undefined if it does. `renamed` gives the present id of each stored source. */
export function misfitOf(
  stored: OperatorDescription,
  operator: OperatorDescription & { canMigrate: boolean },
  renamed: Map<string, string>,
): string | undefined {
  const areFolds = FOLDS.includes(stored.kind) && FOLDS.includes(operator.kind);
  if ((stored.kind !== operator.kind && !areFolds) || stored.shape !== operator.shape)
    return `cannot be used by ${describeOperator(operator)}`;
  const hasMoved = (id: string, input: number) => {
    const present = renamed.get(id) as string;
    return operator.inputs.flat().includes(present) && !operator.inputs[input].includes(present);
  };
  if (
    stored.inputs.length !== operator.inputs.length ||
    stored.inputs.some((ids, input) => ids.some((id) => hasMoved(id, input)))
  )
    return 'is for other inputs, or for these in another order';
  const [old, own] = [stored.schema, operator.schema];
  if (!old || !own) return undefined;
  if (old.time && own.time && old.time !== own.time)
    return `is in ${old.time}, and its operator now goes by ${own.time}`;
  if (old.version > own.version) return `has version ${old.version}, and its operator only version ${own.version}`;
  if (old.version < own.version)
    return operator.canMigrate
      ? undefined
      : `has version ${old.version}, and its operator version ${own.version}. Pass the option migrate`;
  if (stored.kind !== operator.kind)
    return `is that of ${stored.kind}, and its operator is now ${operator.kind}. ${MIGRATE}`;
  const conflict = old.layout && own.layout && conflictOf(old.layout, own.layout);
  return conflict && `has ${conflict}. ${MIGRATE}`;
}

function conflictOf(old: AggregatorLayout, own: AggregatorLayout, name?: string): string | undefined {
  if (typeof old === 'string' || typeof own === 'string')
    return old === own
      ? undefined
      : `${textOf(old)}${name === undefined ? '' : ` in ${show(name)}`}, where its operator now has ${textOf(own)}`;
  const parts = new Map(old);
  return own
    .map(([each, part]) => (parts.has(each) ? conflictOf(parts.get(each) as AggregatorLayout, part, each) : undefined))
    .find(Boolean);
}

/** A watermark never falls, so one that other sources have raised would make a new source's elements late. */
export function conflictWithNewSources(
  stored: OperatorDescription,
  { kind, inputs }: OperatorDescription,
  isNew: (source: string) => boolean,
  ended: Set<string>,
): string | undefined {
  if (!inputs.flat().some(isNew)) return undefined;
  if (kind === 'withEventTime' && inputs.flat().every(isNew)) return 'is for another source';
  if (stored.inputs.flat().every((id) => ended.has(id)))
    return 'has seen the end of its input, and cannot take a new source';
  return undefined;
}

/** Whether a source's paths or `read` function have changed since its position was stored. */
export const isChangedSource = ([operator, stored]: [OperatorDescription, OperatorDescription]) =>
  operator.kind === 'stream' && (stored.fingerprint ?? operator.fingerprint) !== operator.fingerprint;

/** True of sources and keyed operators. The rest hold only watermarks, which the next element restores, and waiting elements. */
export const isCostlyToLose = ({ kind, schema }: OperatorDescription) => kind === 'stream' || schema !== undefined;

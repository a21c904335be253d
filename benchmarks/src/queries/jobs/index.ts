import type { Context } from 'threadfold';
import type { Query, Spellings } from '../definitions.ts';
import { everydayOn } from './everyday.ts';
import { groupBysOn } from './group-bys.ts';
import { movingOn } from './moving.ts';
import { tpchOn } from './tpch.ts';
import { tpchJoinsOn } from './tpch-joins.ts';

/** The queries as users would write them: the public API, ordinary lambdas and default options. */
export function queriesOn(sc: Context): Spellings<Query> {
  return { ...tpchOn(sc), ...groupBysOn(sc), ...everydayOn(sc), ...tpchJoinsOn(sc), ...movingOn(sc) };
}

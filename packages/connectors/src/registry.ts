import type { Connector } from '@threadfold/engine';
import { arrow } from './arrow/connector.ts';
import { delta } from './delta/connector.ts';
import { describe } from './describe/connector.ts';
import { files } from './files/connector.ts';
import { postgres } from './postgres/connector.ts';

/** The task side of every connector, by the name that plans use. Each worker's entry point registers these. */
export const connectors: Record<string, Connector> = { files, postgres, delta, arrow, describe };

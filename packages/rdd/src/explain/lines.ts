// Turns a traced stage into the lines of its plan: one for each source, step and join, with consumers first.
import { describeOrigin, type Origin, refsOf, SINK_PROBE, type Step } from '@threadfold/engine';
import {
  describeForUser,
  describePredicate,
  isNoOp,
  isOnlyFolded,
  type JoinOperator,
  type Operator,
  type PlanNode,
  stepsOf,
  whyNotFolded,
  whyNotPushed,
} from '@threadfold/plan';
import type { Dataset } from '../lineage/dataset.ts';
import { tableOf } from '../lineage/table.ts';
import { isAdaptive } from '../physical/join-strategy.ts';
import { isBarrier } from '../physical/rewriter.ts';
import { fieldPathsOf } from '../physical/stage-plan.ts';
import type { PlanStep } from '../scheduling/events.ts';
import { rowsText, shortened } from './text.ts';
import type { TracedNode, TracedStage } from './trace.ts';

/** A step of the plan, with what is needed to work out its figures. */
export interface Line {
  step: Omit<PlanStep, 'depth'>;
  inputs: Line[];
  probe?: number;
  /** The task's step. A line without one is a source or a sink. */
  runs?: Step['kind'];
  /** Set for a step that changes no record. */
  isHidden?: boolean;
  /** Set for a step that runs none of the user's code, so that there is no use in saying whether it is compiled. */
  isInternal?: boolean;
  /** Set if a rule has written the step's function, whose text would mean nothing to the user. */
  isGenerated?: boolean;
}

/** Says where stored records come from, such as `from stage 2`. */
export interface Provenance {
  ofRead(reader: TracedNode): string;
  ofBroadcast(input: PlanNode): string;
}

const STORES = { shuffle: 'shuffle', cache: 'cache', boundary: 'stored result' };
const MAX_CONDITION_LENGTH = 240;
const SIDES = ['left', 'right'];

/** The stage's last line, which is its sink. `end` is the dataset that it fills, or else its action. */
export function linesOf(stage: TracedStage, end: Dataset | Origin, provenance: Provenance): Line {
  const root = new LineMaker(stage.unoptimized === undefined, provenance).lineOf(stage.root, []);
  const step =
    'purpose' in end ? stepOf(end.purpose.origin, `write ${STORES[end.purpose.kind]}`) : stepOf(end, 'result');
  return { step, inputs: [root], probe: SINK_PROBE };
}

/** The visible lines in the order in which they are printed. The inputs of a join or a union are indented. */
export function flatten(line: Line, depth = 0, startsInput = false): PlanStep[] {
  const isFork = line.inputs.length > 1;
  const below = line.inputs.flatMap((input) =>
    flatten(input, depth + Number(isFork), isFork || (startsInput && line.isHidden === true)),
  );
  return line.isHidden ? below : [{ ...line.step, depth, ...(startsInput && { startsInput }) }, ...below];
}

function stepOf({ operator, site }: Origin, role?: string, notes: (string | undefined)[] = []): Line['step'] {
  // An operator such as `sortBy (sampling keys)` has its purpose in the stage's name.
  const name = operator.split(' (')[0];
  return { operator: name, site, role: role === name ? undefined : role, notes: notes.flatMap((note) => note ?? []) };
}

class LineMaker {
  constructor(
    private readonly isOptimized: boolean,
    private readonly provenance: Provenance,
  ) {}

  /** `consumers` are the steps that follow the node without another operator in between. */
  lineOf(traced: TracedNode, consumers: Step[]): Line {
    const { node, reads, probes } = traced;
    const { operator, origin } = node;
    if (reads) {
      const role = `read ${STORES[reads.purpose.kind]} ${this.provenance.ofRead(traced)}`;
      return { step: stepOf(reads.purpose.origin, role), inputs: [], probe: probes[0] };
    }
    const steps = stepsOf(node);
    const following = steps.length > 0 || operator.kind === 'prefilter' ? [...steps, ...consumers] : [];
    const inputs = traced.inputs.map((input) => this.lineOf(input, following));
    const line = (step: Line['step']): Line => ({ step, inputs, probe: probes[0] });
    const chain = (own: Omit<Line, 'inputs'>[]) =>
      own.reduce((input: Line, each, n) => ({ ...each, inputs: [input], probe: probes[n] }), inputs[0]);
    switch (operator.kind) {
      case 'source':
        return line(stepOf(origin, undefined, scanNotes(traced, operator)));
      case 'step':
      case 'partitionSteps':
        return chain(steps.map((step) => this.#stepLine(node, step)));
      case 'prefilter':
        return chain(
          operator.conditions.map((condition) => {
            const text = shortened(describeForUser(condition, node.inputs[0]), MAX_CONDITION_LENGTH);
            if (condition.kind === 'keyFilter')
              return { step: stepOf(condition.origin, 'runtime filter', [`on: ${text}`]), runs: 'keyFilter' };
            const role = condition.savesWork ? 'pushed down' : undefined;
            return { step: stepOf(condition.origin, role, [`where: ${text}`]), runs: 'filter', isGenerated: true };
          }),
        );
      case 'join':
        return this.#join(traced, operator, inputs);
      case 'group': {
        if (!operator.flat) return line(stepOf(origin, 'group'));
        const step = stepOf(origin, 'group', [this.isOptimized ? whyNotFolded(consumers) : undefined]);
        return line(isOnlyFolded(consumers) ? { ...step, isOnlyFolded: true } : step);
      }
      case 'limit':
        return line(stepOf(origin, `first ${operator.count}`));
      case 'topKFilter':
        return line(stepOf(origin, 'late materialization', ['reads whole rows only for the keys of a first pass']));
      default:
        return line(stepOf(origin, operator.kind));
    }
  }

  #stepLine(node: PlanNode, step: Step): Omit<Line, 'inputs'> {
    const isFolded = step.kind === 'combine' && step.reduction.add.kind === 'generated';
    const notes = [
      isFolded && !step.reduction.isPartial ? 'folded: the groups are never built' : undefined,
      step.kind === 'filter' && this.isOptimized ? whyNotPushed(node, isBarrier) : undefined,
    ];
    return {
      step: stepOf(node.origin, roleOf(step), notes),
      runs: step.kind,
      isHidden: isNoOp(step),
      isGenerated: refsOf(step).some(({ kind }) => kind === 'generated'),
      isInternal: refsOf(step).every((ref) => ref.kind === 'builtin' && ref.refs.length === 0),
    };
  }

  #join({ node, strategy, probes }: TracedNode, { type, isMoved }: JoinOperator, inputs: Line[]): Line {
    const { broadcast, buildsLeft = false, event } = strategy ?? {};
    const built = SIDES[buildsLeft ? 0 : 1];
    const how = `${broadcast ? 'broadcast' : 'shuffled'} hash join, built on the ${built} side`;
    const notes = [
      `strategy: ${!strategy && isAdaptive(node) ? 'chosen at run time' : how}`,
      isMoved ? 'reordered: runs before the joins that were written ahead of it' : undefined,
      event?.kind === 'filter'
        ? `runtime filter: the keys of ${rowsText(event.records)} on the ${event.side} side`
        : undefined,
    ];
    const step = stepOf(node.origin, type === 'semi' || type === 'anti' ? `${type} join` : undefined, notes);
    if (!strategy || !broadcast) return { step, inputs, probe: probes[0] };
    const role = `read broadcast ${this.provenance.ofBroadcast(strategy.inputs[broadcast.side])}`;
    const table: Line = { step: { ...stepOf(node.origin, role), rowsOut: event?.records }, inputs: [] };
    return { step, inputs: inputs.toSpliced(broadcast.side, 0, table), probe: probes[0] };
  }
}

function roleOf(step: Step): string {
  if (step.kind === 'topK') return `top ${step.limit}`;
  if (step.kind === 'topKPerKey') return `top ${step.limit} per key`;
  if ('reduction' in step) return step.reduction.isPartial ? 'partial aggregate' : 'aggregate';
  return step.kind === 'markDistinct' ? 'mark distinct' : step.kind;
}

function scanNotes({ node, required }: TracedNode, operator: Extract<Operator, { kind: 'source' }>) {
  const { predicates = [], keyFilters = [], relation } = operator;
  const names = fieldPathsOf(required.demand, relation.type);
  const all = required.forcedBy ? `all, because of ${describeOrigin(required.forcedBy)}` : 'all';
  return [
    tableOf(node)?.columnNames && `columns: ${names ? names.join(', ') || 'none' : all}`,
    predicates.length > 0 ? `pushed predicates: ${predicates.map(describePredicate).join(' and ')}` : undefined,
    ...keyFilters.map((each) => `runtime filter: ${describeForUser(each, node)}, from ${describeOrigin(each.origin)}`),
  ];
}

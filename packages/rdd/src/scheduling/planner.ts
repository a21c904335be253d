import type { Outline } from '@threadfold/closure';
import {
  type BlockRead,
  describeOrigin,
  type Origin,
  type Pipeline,
  type Sink,
  type Stage,
  type Task,
} from '@threadfold/engine';
import type { Dataset } from '../lineage/dataset.ts';
import type { Node } from '../lineage/node.ts';
import type { Preparation } from '../lineage/preparation.ts';
import { payloadOf, type Resource, withNeeds } from '../lineage/resources.ts';
import { Demands } from './demands.ts';
import type { ColumnsRead, StageOperator, StoredData } from './events.ts';

/** Turns the lineage between two shuffles into tasks, and notes all that they need. */
export class Planner {
  readonly tasks: Task[] = [];
  /** The stored partitions that the tasks read, by the partitions that write them. */
  readonly inputs = new Map<Dataset, Set<number>>();
  /** The nodes that the tasks compute, sources first. */
  readonly nodes = new Set<Node>();
  readonly #resources = new Set<Resource>();
  readonly #demands = new Demands((id) => this.#outlines.get(id));
  readonly #outlines = new Map<string, Outline | undefined>();
  #reads: BlockRead[] = [];

  /** `writing` is the dataset that the stage fills, which it must of course not read. */
  constructor(private readonly writing: Dataset | undefined) {}

  addTask(node: Node, partition: number, sink: Sink): void {
    this.#reads = [];
    const pipeline = this.pipeline(node, partition);
    const { compileAfter } = node.runtime.settings;
    if (compileAfter < Infinity) this.#demands.place(pipeline);
    const classes = [...node.classes.values()].map((resource) => this.use(resource));
    this.tasks.push({
      partition,
      pipeline,
      sink,
      reads: this.#reads,
      classes,
      compileAfter,
    });
  }

  pipeline(node: Node, partition: number): Pipeline {
    if (node.stored && node.stored !== this.writing) return this.read(node.stored, partition);
    const pipeline = node.definition.compute(partition, this);
    if (!this.nodes.has(node)) for (const resource of node.definition.resources ?? []) this.use(resource);
    this.nodes.add(node);
    return pipeline;
  }

  read(dataset: Dataset, partition: number): Pipeline {
    const read = dataset.readOf(partition);
    const writers = this.inputs.get(dataset) ?? new Set();
    if (writers.size < dataset.node.partitions)
      for (let writer = read.writers[0]; writer < read.writers[1]; writer++) writers.add(writer);
    this.inputs.set(dataset, writers);
    this.#reads.push(read);
    return { source: { kind: 'stored', read }, steps: [] };
  }

  use(resource: Resource): ReturnType<typeof payloadOf> {
    this.#resources.add(resource);
    this.#outlines.set(resource.id, resource.captured?.outline);
    return payloadOf(resource);
  }

  get resources(): Map<string, Resource> {
    return new Map([...withNeeds(this.#resources)].map((resource) => [resource.id, resource]));
  }

  get description(): { operators: StageOperator[]; reads: StoredData[]; writes?: StoredData; columns?: ColumnsRead[] } {
    const describe = ({ id, purpose }: Dataset) => ({ id, kind: purpose.kind });
    return {
      operators: [...this.nodes].map(({ id, origin, name, definition }) => ({
        rddId: id,
        ...origin,
        name,
        unsplittable: definition.unsplittable,
      })),
      reads: [...this.inputs.keys()].map(describe),
      writes: this.writing && describe(this.writing),
      ...this.#demands.description,
    };
  }

  stage(id: number, jobId: number, origin: Origin): Stage {
    const resources = [...this.resources.values()];
    return {
      id,
      jobId,
      name: describeOrigin(origin),
      tasks: this.tasks,
      shared: new Map(resources.map((resource) => [resource.id, resource.bytes])),
      packages: [
        ...new Map(resources.flatMap(({ packages }) => packages.map((used) => [used.root, used] as const))).values(),
      ],
    };
  }
}

/** The first preparation still to be done before a stage that ends in this node can be planned. */
export function nextPreparation(last: Node, writing: Dataset | undefined): Preparation | undefined {
  const nodes = new Set([last]);
  for (const node of nodes) {
    const { checkpoint, definition } = node;
    const isWritten = node === last && writing !== undefined && node.stored === writing;
    if (checkpoint && !checkpoint.preparation.done && !isWritten) return checkpoint.preparation;
    if (node.stored && node.stored !== writing) continue;
    if (definition.preparation && !definition.preparation.done) return definition.preparation;
    for (const parent of definition.parents ?? []) nodes.add(parent);
  }
  return undefined;
}

// Applies the requirements of requirements.ts to a whole plan at once. A stream needs that because all of its operators run
// together, whereas a batch job is planned a stage at a time.
import { type Demand, union, WHOLE } from '@threadfold/codec';
import type { ExtendedNode } from './extension.ts';
import { EVERYTHING, mergeRequirements, type Requirement, requirementOfInput } from './requirements.ts';

/** The columns that are required of each node's output. The root's output is required whole. `storedBy` gives what a node needs of its inputs beyond what it reads. */
export function requiredColumns<Node extends ExtendedNode & { inputs: readonly Node[] }>(
  root: Node,
  storedBy: (node: Node) => Demand | undefined,
): Map<Node, Demand> {
  const requirements = new Map<Node, Requirement>([[root, EVERYTHING]]);
  // A node that has several consumers is visited only after all of them.
  for (const node of [...inputsFirst(root, new Set())].reverse()) {
    const after = requirements.get(node) as Requirement;
    const stored = storedBy(node);
    for (const [side, input] of (node.inputs as readonly Node[]).entries()) {
      const read = stored === WHOLE ? EVERYTHING : requirementOfInput(node, side, after, true);
      const required = stored ? { ...read, demand: union(read.demand, stored) } : read;
      requirements.set(input, mergeRequirements(required, requirements.get(input) ?? required));
    }
  }
  return new Map([...requirements].map(([node, { demand }]) => [node, demand]));
}

function inputsFirst<Node extends { inputs: readonly Node[] }>(node: Node, found: Set<Node>): Set<Node> {
  for (const input of node.inputs) if (!found.has(input)) inputsFirst(input, found);
  return found.add(node);
}

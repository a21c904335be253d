// Applies the requirements of requirements.ts to a whole plan at once. A stream needs that because all of its operators run
// together, whereas a batch job is planned a stage at a time.
import type { Demand } from '@threadfold/codec';
import type { ExtendedNode } from './extension.ts';
import { EVERYTHING, mergeRequirements, type Requirement, requirementOfInput } from './requirements.ts';

/** The columns that are required of each node's output. The root's output is required whole. */
export function requiredColumns<Node extends ExtendedNode & { inputs: readonly Node[] }>(
  root: Node,
  needsWholeInput: (node: Node) => boolean,
): Map<Node, Demand> {
  const requirements = new Map<Node, Requirement>([[root, EVERYTHING]]);
  // A node that has several consumers is visited only after all of them.
  for (const node of [...inputsFirst(root, new Set())].reverse()) {
    const after = requirements.get(node) as Requirement;
    const isWhole = needsWholeInput(node);
    for (const [side, input] of (node.inputs as readonly Node[]).entries()) {
      const required = isWhole ? EVERYTHING : requirementOfInput(node, side, after, true);
      requirements.set(input, mergeRequirements(required, requirements.get(input) ?? required));
    }
  }
  return new Map([...requirements].map(([node, { demand }]) => [node, demand]));
}

function inputsFirst<Node extends { inputs: readonly Node[] }>(node: Node, found: Set<Node>): Set<Node> {
  for (const input of node.inputs) if (!found.has(input)) inputsFirst(input, found);
  return found.add(node);
}

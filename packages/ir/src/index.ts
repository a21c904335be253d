export { commutingNumbers } from './analysis/commutativity.ts';
export { demandOfParameter, demandOfReducer } from './analysis/demand.ts';
export { covers, pair } from './analysis/demand-algebra.ts';
export { definesAccessor, type Effects, effectsOf } from './analysis/effects.ts';
export { isExact } from './analysis/exact.ts';
export { type Traits, traitsOf } from './analysis/reducers.ts';
export { destructuresSecond, expectedIndex } from './analysis/signature.ts';
export { demandBefore, type StepKind } from './analysis/step-demand.ts';
export { apply, lambdaOf } from './apply.ts';
export { dataFlowOf, exactLambdaOf } from './closures.ts';
export { describe } from './describe.ts';
export * from './expression.ts';
export { lowerFunction } from './lowering/index.ts';
export { Numbering } from './numbering.ts';
export { print } from './print.ts';
export { simplify, unconditionalPartsOf } from './simplify.ts';
export {
  classSyntaxOf,
  type FunctionNode,
  isFunction,
  type Node,
  spelledName,
  syntaxOf,
  targetsOf,
  textOf,
} from './syntax.ts';
export { type Inferred, TypeScope } from './types/infer.ts';
export * from './types/type.ts';
export { typeOfOutline, typeOfPrimitive } from './types/values.ts';

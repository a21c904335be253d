import { readFileSync } from 'node:fs';
import { COVERAGE_COUNTER, ignoreCoverage } from '../capture/coverage.ts';
import { formatSite } from '../inspect/call-site.ts';
import { valueIn } from '../inspect/inspector.ts';
import type { Viewpoint } from '../inspect/paused.ts';
import { contains, type Program } from '../inspect/program.ts';
import { isComputingModule, onlyComputes } from '../packages/effects.ts';
import { isFunction, isWritten, type Node, propertyName, type Variable, walk } from '../source/syntax.ts';
import { mayChange } from './changes.ts';
import { exportNameOf, exportsOf, follow, type Place } from './exports.ts';
import { usesElsewhere } from './importers.ts';
import { type Import, importOf } from './imports.ts';
import { isShipped, type Progress } from './progress.ts';
import { isPlainData, locate, Recipe, Reference, Unrepeatable } from './recipe.ts';

const COMPUTING_GLOBALS = new RegExp(
  '^(undefined|NaN|Infinity|Math|Number|String|Boolean|BigInt|Date|Object|Array|JSON|(Weak)?(Map|Set)|RegExp|Symbol|Intl|' +
    'Reflect|Proxy|Promise|URL(SearchParams)?|Text(En|De)coder|Buffer|\\w*Array|\\w*Error|parse(Int|Float)|is(NaN|Finite)|' +
    '(en|de)codeURI(Component)?|structuredClone|atob|btoa|arguments)$',
);
const UNKNOWABLE = /^(eval|Function|require|module|exports|__dirname|__filename|__vite_ssr_\w+)$/;
const CHANCE_OR_CLOCK = /^(random\w*|now|Now|today|uuid\w*|v4|nanoid|uniqueId|sample|shuffle)$/;
const MOST_PIECES = 400;

/** What the recipes that make up one value or setting have in common. */
export interface Occasion {
  progress: Progress;
  /** The places from which the variables of the function that ran the code can be seen. */
  anchors(): Viewpoint[];
  /** The places being worked on, and their recipes once they are done. */
  recipes: Map<Node, Recipe | undefined>;
}

/** The code that makes the value of an expression, or repeats a statement. Throws `Unrepeatable`. */
export function recipeFor(program: Program, node: Node, occasion: Occasion, isCalled = false): Recipe {
  const { recipes } = occasion;
  if (recipes.has(node) && !recipes.get(node)) throw new Unrepeatable('its modules import each other');
  const known = !isCalled && recipes.get(node);
  if (known) return known;
  recipes.set(node, undefined);
  const recipe = new Slice(program, node, occasion).finish(isCalled);
  recipes.set(node, recipe);
  return recipe;
}

/** Gathers, from one script, the declarations and statements that some code depends on. */
class Slice {
  /** What goes into the recipe, with the text before it. */
  readonly #pieces = new Map<Node, string>();
  readonly #edits = new Map<Node, string>();
  readonly #inputs = new Map<string, unknown>();
  readonly #guarded = new Map<string, unknown>();
  readonly #names = new Map<string, Variable | undefined>();
  /** By piece or function: whether it has been read as code that runs at once. */
  readonly #read = new Map<Node, boolean>();
  readonly #changesInFunctions: Node[] = [];
  readonly #subjects = new Set<unknown>();
  #usesPackage = false;
  #isAsync = false;

  constructor(
    private readonly program: Program,
    private readonly root: Node,
    private readonly occasion: Occasion,
  ) {}

  finish(isCalled: boolean): Recipe {
    const { program, root } = this;
    const isStatement = /(Statement|Declaration)$/.test(root.type) && !isFunction(root);
    if (isStatement) this.#include(root);
    else this.#scan(root, true);
    if (isCalled) this.#call(root);
    for (const change of this.#changesInFunctions)
      if (!this.#isIncluded(change) && !isShipped(program, change))
        this.#refuse(change, 'may have changed what it uses');
    if (this.#isAsync && this.#guarded.size > 0) this.#refuse(root, 'may have an outside effect');

    const pieces = [...this.#pieces].filter(([node]) => !this.#isIncluded(node, node));
    const body = pieces
      .sort(([a], [b]) => a.start - b.start)
      .map(([node, before]) => `${before}${this.#textOf(node)};`);
    const result = isStatement ? '' : `return (${this.#textOf(root)});`;
    const code = `(function* (${[...this.#inputs.keys(), 'console']}) { const [${[...this.#guarded.keys()]}] = yield () => {
${[...body, result].join('\n')}
}; console = yield; })`;
    return new Recipe(
      code,
      [...this.#inputs.values()],
      [...this.#guarded.values()],
      program.siteOf(root),
      this.#usesPackage,
    );
  }

  #refuse(node: Node, problem: string, program = this.program): never {
    const source = program.sourceOf(node);
    const brief = source.length <= 40 && !/\n|import_|__v|_\d\b/.test(source) ? `\`${source}\`` : 'the code';
    throw new Unrepeatable(`${brief} at ${formatSite(program.siteOf(node))} ${problem}`);
  }

  #isIncluded(node: Node, besides?: Node): boolean {
    return [...this.#pieces.keys()].some(
      (piece) => piece !== besides && contains(piece, node.start) && node.end <= piece.end,
    );
  }

  #textOf(node: Node): string {
    const edits = [...this.#edits].filter(([part]) => contains(node, part.start)).sort(([a], [b]) => b.start - a.start);
    const replace = (text: string, [{ start, end }, name]: [Node, string]) =>
      text.slice(0, start - node.start) + name + text.slice(end - node.start);
    return edits.reduce(replace, this.program.sourceOf(node));
  }

  #include(node: Node, before = ''): void {
    if (node.type === 'ExportNamedDeclaration' || node.type === 'ExportDefaultDeclaration') {
      this.#include(node.declaration as Node);
      return;
    }
    if (this.#pieces.size >= MOST_PIECES) this.#refuse(this.root, 'depends on too much other code');
    this.#pieces.set(node, before);
    this.#scan(node, true);
  }

  /** Looks at all that some code refers to. What is in a function does not run at once, unless that is called. */
  #scan(top: Node, isEager: boolean): void {
    if (this.#read.get(top) === true || this.#read.get(top) === isEager) return;
    this.#read.set(top, isEager);
    const { program } = this;
    walk(top, (node, parent) => {
      if (isFunction(node) || node.type === 'ClassBody') {
        this.#isAsync ||= isFunction(node) && node.async;
        if (node.type === 'ClassBody')
          for (const member of node.body) this.#scan(member, member.type === 'StaticBlock' || member.static);
        else for (const part of [...node.params, node.body]) this.#scan(part, false);
        return false;
      }
      const isUse = program.isUse(node) || (node === top && node === this.root && node.type === 'Identifier');
      const isValue = isUse || /^(Member|Call|Await)Expression$/.test(node.type);
      if (isValue && this.#substitute(node, parent ?? program.parents.get(node), isEager)) return false;
      if (isUse && node.type === 'Identifier') this.#variable(node, isEager);
      else this.#check(node, isEager);
      if (isEager && (node.type === 'CallExpression' || node.type === 'NewExpression')) this.#call(node.callee);
      return true;
    });
  }

  #check(node: Node, isEager: boolean): void {
    const { program } = this;
    const owner = program.functionAround(node);
    const ownerOfThis = program
      .ancestorsOf(node)
      .find((it) => it.type === 'ClassBody' || (isFunction(it) && it.type !== 'ArrowFunctionExpression'));
    const isOwn = (holder: Node | undefined) =>
      holder && (this.#isIncluded(holder) || contains(this.root, holder.start));
    const leaves =
      /^(MetaProperty|ImportExpression)$/.test(node.type) ||
      (/^(ReturnStatement|AwaitExpression|YieldExpression)$/.test(node.type) && !isOwn(owner)) ||
      (/^(ThisExpression|Super)$/.test(node.type) && !isOwn(ownerOfThis));
    if (leaves) this.#refuse(node, 'depends on the code around it');
    const isNow =
      node.type === 'NewExpression' && node.arguments.length === 0 && program.sourceOf(node.callee) === 'Date';
    const isChance = node.type === 'MemberExpression' && CHANCE_OR_CLOCK.test(propertyName(node) ?? '');
    if (isEager && (isNow || (isChance && !isWritten(node, program.parents))))
      this.#refuse(node, 'may give another value');
  }

  /** The body of a function that is called at once runs at once. */
  #call(callee: Node): void {
    const definition = callee.type === 'Identifier' ? this.program.variableOf(callee)?.defs[0] : undefined;
    const made = definition?.node.type === 'VariableDeclarator' ? definition.node.init : definition?.node;
    const fn = callee.type === 'SequenceExpression' ? callee.expressions.at(-1) : (made ?? callee);
    if (
      !fn ||
      !isFunction(fn) ||
      definition?.type === 'Parameter' ||
      COVERAGE_COUNTER.test(this.program.sourceOf(callee))
    )
      return;
    if (definition && callee.type === 'Identifier') this.#variable(callee, true);
    if (fn.async) this.#refuse(callee, 'is asynchronous');
    this.#scan(fn.body, true);
  }

  /** Replaces an expression that reads the environment or another module by an input. */
  #substitute(node: Node, parent: Node | undefined, isEager: boolean): boolean {
    const { program } = this;
    const replace = (value: unknown, into = this.#inputs) => {
      if (this.#edits.has(node)) return true;
      const name = `º${this.#inputs.size + this.#guarded.size}`;
      const isShorthand = parent?.type === 'Property' && parent.shorthand;
      this.#edits.set(node, isShorthand ? `${program.sourceOf(node)}: ${name}` : name);
      into.set(name, value);
      return true;
    };
    const setting = /^process\.(?:argv|env\.(\w+))$/.exec(node.end - node.start < 99 ? program.sourceOf(node) : '');
    if (setting && !isWritten(node, program.parents))
      return replace(setting[1] ? process.env[setting[1]] : [...process.argv]);
    if (node.type === 'Identifier' && COVERAGE_COUNTER.test(node.name)) return replace(new Reference(ignoreCoverage));

    const isCalled =
      isEager &&
      program
        .ancestorsOf(node)
        .slice(0, 2)
        .some((it) => it.type === 'CallExpression' && it.callee.end >= node.end);
    const own = exportNameOf(program, node);
    const exported =
      own === undefined || isWritten(node, program.parents) ? undefined : exportsOf(program).named.get(own);
    if (exported && !('file' in exported)) {
      if (this.occasion.recipes.has(exported) && !this.occasion.recipes.get(exported))
        this.#refuse(node, 'refers to itself');
      return replace(this.#imported(node, { program, node: exported, path: [] }, isCalled));
    }
    const found = importOf(program, node);
    const source = found && !found.isGetter && follow(found);
    if (!found || !source || this.#isMemberOfImport(node, source)) return false;
    if ('node' in source) return replace(this.#imported(node, source, isCalled));
    if (source.file.endsWith('.json')) {
      const path = source.path.slice(source.path[0] === 'default' && source.style !== 'require' ? 1 : 0);
      return replace(path.reduce((value, key) => value?.[key], JSON.parse(readFileSync(source.file, 'utf8'))));
    }
    const origin = locate(source)?.origin ?? this.#refuse(node, 'may have an outside effect');
    this.#usesPackage ||= origin.from === 'package';
    if (isEager && CHANCE_OR_CLOCK.test(source.path.at(-1) ?? '')) this.#refuse(node, 'may give another value');
    if (origin.from === 'package' ? onlyComputes(origin.package) : isComputingModule(source.file))
      return replace(new Reference(origin));
    if (isEager) this.#refuse(node, 'may have an outside effect');
    return replace(new Reference(origin), this.#guarded);
  }

  /** A member is read on the worker, from its holder, so that a method keeps its `this`. */
  #isMemberOfImport(node: Node, source: Import | Place): boolean {
    if (node.type !== 'MemberExpression') return false;
    if ('node' in source) return source.path.length > 0;
    const holder = importOf(this.program, node.object);
    const outer = holder && follow(holder);
    return outer !== undefined && 'file' in outer && outer.file === source.file && source.path.join() !== 'default';
  }

  /** A value that another place makes, with the changes that this script has made to it. */
  #imported(use: Node, { program, node, path }: Place, isCalled: boolean): Recipe {
    const recipe = recipeFor(program, node, this.occasion, isCalled && path.length === 0);
    this.#usesPackage ||= recipe.usesPackage;
    if (!this.#subjects.has(node)) {
      this.#subjects.add(node);
      for (const other of usesElsewhere(program, node)) {
        if (!mayChange(other.program, other.node, recipe.usesPackage) || other.node === use) continue;
        if (other.program === this.program) this.#change(other.node);
        else if (!isShipped(other.program, other.node))
          this.#refuse(other.node, 'may have changed what it uses', other.program);
      }
    }
    if (path.length === 0) return recipe;
    const code = `(function* (value) { yield () => ${JSON.stringify(path)}.reduce((it, key) => it[key], value); })`;
    return new Recipe(code, [recipe], [], recipe.site, recipe.usesPackage);
  }

  #variable(identifier: Node & { name: string }, isEager: boolean): void {
    const { name } = identifier;
    const variable = this.program.variableOf(identifier);
    const declared = variable?.identifiers[0];
    const isLocal =
      declared && declared !== this.root && (contains(this.root, declared.start) || this.#isIncluded(declared));
    if (isLocal || name === 'console' || (!variable && COMPUTING_GLOBALS.test(name))) return;
    if (!variable && (isEager || UNKNOWABLE.test(name))) this.#refuse(identifier, 'may have an outside effect');
    if (this.#names.has(name)) {
      if (this.#names.get(name) !== variable) this.#refuse(identifier, 'has two meanings');
      return;
    }
    this.#names.set(name, variable);
    if (variable) this.#declare(variable, identifier);
    else this.#guarded.set(name, new Reference({ from: 'global', path: [name] }));
  }

  #declare(variable: Variable, use: Node): void {
    const { program } = this;
    const [{ node, parent, type }] = variable.defs;
    const init = node.type === 'VariableDeclarator' ? node.init : undefined;
    const isMade = /^(Call|New|Await|Sequence)Expression$/.test(init?.type ?? '');
    const changes = variable.references
      .filter((reference) => !reference.init && mayChange(program, reference.identifier, isMade))
      .map(({ identifier }) => identifier);
    const isSettled = (change: Node) =>
      change.start < this.root.start && program.functionAround(change) === program.functionAround(node);
    const live = type === 'FunctionName' ? undefined : this.#liveValueOf(variable);
    if (live !== undefined && isPlainData(live) && changes.every(isSettled)) {
      this.#inputs.set(variable.name, live);
      return;
    }
    // A second copy of a class would not know the instances of the first.
    const isClass = type === 'ClassName';
    if (isClass && variable.references.some(({ identifier }) => isShipped(program, identifier)))
      this.#refuse(use, 'is a class that functions of the job use too');
    const holder = parent && program.parents.get(parent);
    if (variable.defs.length > 1 || type === 'Parameter' || type === 'CatchClause' || holder?.type.startsWith('For'))
      this.#refuse(use, 'has a value that cannot be found out');
    if (type === 'ImportBinding') this.#refuse(use, 'comes from a module that cannot be followed');
    this.#include(node, parent?.type === 'VariableDeclaration' ? `${parent.kind === 'var' ? 'var' : 'let'} ` : '');
    for (const change of changes) this.#change(change);
  }

  #change(use: Node): void {
    if (this.#isIncluded(use) || contains(this.root, use.start) || isShipped(this.program, use)) return;
    const status = this.occasion.progress.statusOf(this.program, use);
    if (status.kind === 'ran') this.#include(status.statement);
    else if (status.kind !== 'later') this.#changesInFunctions.push(use);
  }

  /** The present value is surer than running an initializer again. V8 gives undefined for what it has dropped. */
  #liveValueOf(variable: Variable): unknown {
    const { program, occasion } = this;
    const isTopLevel = program
      .ancestorsOf(variable.identifiers[0])
      .every((it) => !isFunction(it) && !it.type.startsWith('For'));
    for (const { location, scopes } of [...occasion.anchors(), ...(isTopLevel ? occasion.progress.viewpoints : [])]) {
      if (
        location.scriptId !== program.id ||
        program.variableAt(variable.name, program.offsetOf(location)) !== variable
      )
        continue;
      const value = valueIn(scopes, variable.name);
      if (value !== undefined) return value;
    }
    return undefined;
  }
}

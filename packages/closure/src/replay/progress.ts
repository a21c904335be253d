import { realpathSync } from 'node:fs';
import { rawFrames } from '../inspect/call-site.ts';
import { offsetIn } from '../inspect/dead-zone.ts';
import { runningFrames, type Viewpoint } from '../inspect/paused.ts';
import { contains, type Program } from '../inspect/program.ts';
import { usersScripts } from '../inspect/users-scripts.ts';
import { isFunction, type Node } from '../source/syntax.ts';

/** Whether the program has been through a piece of code. */
export type Status =
  /** `statement` holds it, and has run to its end. `isOnce`: it cannot run again. */
  | { kind: 'ran'; statement: Node; isOnce: boolean }
  | { kind: 'later'; position: number; mayRepeat: boolean }
  /** It is in a function that is not running, so that depends on its callers. */
  | { kind: 'inside'; fn: Node }
  | { kind: 'unsure' };

const LISTS = new Set(['Program', 'BlockStatement', 'SwitchCase', 'SequenceExpression']);
const isLoop = ({ type }: Node) => /^(For\w*|While|DoWhile)Statement$/.test(type);

/** Where the program stands at this moment, by the stack of calls and awaits. */
export class Progress {
  readonly frames = rawFrames(256);
  #viewpoints: Viewpoint[] | undefined;

  /** Only while the code that made this is still running. */
  get viewpoints(): Viewpoint[] {
    const wanted = new Set(usersScripts().map(({ id }) => id));
    this.#viewpoints ??= runningFrames((id) => wanted.has(id));
    return this.#viewpoints;
  }

  /** A function that is written as an argument counts as part of the statement that hands it over. */
  statusOf(program: Program, node: Node): Status {
    const offsets = this.frames.map((frame) => offsetIn(program, frame)).filter((offset) => offset >= 0);
    const line = [node, ...program.ancestorsOf(node)];
    for (const [n, holder] of line.entries()) {
      if (isFunction(holder) && n > 0 && !offsets.some((offset) => contains(holder, offset))) {
        if (line[n + 1]?.type !== 'CallExpression') return { kind: 'inside', fn: holder };
      }
      const reached = n > 0 && LISTS.has(holder.type) ? this.#reachedIn(program, holder, offsets) : undefined;
      if (!reached) continue;
      const { position, isExact } = reached;
      const mayRepeat = line.slice(n).some((outer) => isLoop(outer) || isFunction(outer));
      if (line[n - 1].end <= position) return { kind: 'ran', statement: line[n - 1], isOnce: !mayRepeat };
      return isExact && node.start > position ? { kind: 'later', position, mayRepeat } : { kind: 'unsure' };
    }
    return { kind: 'unsure' };
  }

  /** How far a list of statements has got, if it is the one under way or is sure to have been entered. */
  #reachedIn(program: Program, list: Node, offsets: number[]): { position: number; isExact: boolean } | undefined {
    const owner = program.functionAround(list);
    const own = offsets.find((offset) => program.functionAt(offset) === owner);
    if (own !== undefined)
      return list === program.body || contains(list, own) ? { position: own, isExact: true } : undefined;
    if (list === program.body) return this.#reachedAtTop(program);
    // The code around a running function has got as far as making it, and has ended unless it can pause or return.
    const inner = offsets.find((offset) => contains(list, offset));
    if (inner === undefined) return undefined;
    const stop = firstIn(program, owner, (node) => node.start > inner && /^(Await|Return|Yield)/.test(node.type));
    return { position: stop?.start ?? Infinity, isExact: false };
  }

  /** A module that is not running has ended, except that the main one may be waiting, or not have begun. */
  #reachedAtTop(program: Program): { position: number; isExact: boolean } {
    if (!program.script.isModule || program.script.file !== mainFile()) return { position: Infinity, isExact: true };
    const isImporting = this.frames.some((frame) => frame.getTypeName() === 'ModuleJob');
    if (isImporting && !firstIn(program, undefined, ({ type }) => type === 'ImportExpression'))
      return { position: -1, isExact: true };
    const pause = firstIn(program, undefined, ({ type }) => type === 'AwaitExpression');
    return { position: pause?.start ?? Infinity, isExact: false };
  }
}

function firstIn(program: Program, owner: Node | undefined, matches: (node: Node) => boolean): Node | undefined {
  return [...program.parents.keys()].find((node) => matches(node) && program.functionAround(node) === owner);
}

function mainFile(): string | undefined {
  try {
    return realpathSync(process.argv[1]);
  } catch {
    return undefined;
  }
}

/** Where the functions that have been sent to workers start, by script. What is in them runs there. */
const shipped = new Map<string, Map<string, { lineNumber: number; columnNumber: number }>>();

export function noteShipped({ scriptId, ...start }: Viewpoint['location']): void {
  const starts = shipped.get(scriptId) ?? new Map();
  shipped.set(scriptId, starts.set(`${start.lineNumber}:${start.columnNumber}`, start));
}

export function isShipped(program: Program, node: Node): boolean {
  const starts = [...(shipped.get(program.id)?.values() ?? [])].map((start) => program.offsetOf(start));
  const isClass = ({ type }: Node) => type === 'ClassDeclaration' || type === 'ClassExpression';
  // V8 gives a class the place of its constructor.
  const isAt = (holder: Node, start: number) =>
    isClass(holder) ? contains(holder, start) : program.functionAt(start) === holder;
  return program.ancestorsOf(node).some((holder) => starts.some((start) => isAt(holder, start)));
}

import Module from 'node:module';
import { resolve } from 'node:path';
import { types } from 'node:util';
import { UsageError } from '../failure.ts';
import { teachRequire } from '../loader/common-js.ts';
import { HOOKS_QUERY } from '../loader/hooks.ts';
import { type Host, translate } from './translate.ts';

type Compilable = Module & { _compile(code: string, file: string, format: string): void };
const { _nodeModulePaths: modulePaths } = Module as unknown as { _nodeModulePaths(folder: string): string[] };

/** Runs inputs one after another. What they declare is kept apart from the globals, and may be declared again. */
export class Evaluator {
  readonly variables: Record<string, unknown> = Object.create(null);
  /** As JavaScript. */
  readonly inputs: string[] = [];
  #hasHooks = false;

  constructor(private readonly entryUrl: string) {
    process.setSourceMapsEnabled(true);
    teachRequire();
    // So that a job can find the settings that were typed, whichever copy of threadfold runs it.
    Reflect.set(globalThis, Symbol.for('threadfold.shell'), this);
  }

  /** Sets a variable of the shell's own, unless the user has declared one of that name. */
  provide(name: string, value: unknown): void {
    if (!Object.getOwnPropertyDescriptor(this.variables, name)?.get) this.variables[name] = value;
  }

  /** Gives the function that runs the input and resolves with its value, in an array. Throws on a syntax error. */
  prepare(source: string): () => Promise<[unknown]> {
    // In the working folder, from which its imports are then resolved.
    const file = resolve(`REPL${this.inputs.length + 1}`);
    const { code, plain } = translate(source, file, this.variables);
    this.inputs.push(plain);
    if (!this.#hasHooks && /\bimport\b/.test(source)) {
      Module.register(this.entryUrl + HOOKS_QUERY);
      this.#hasHooks = true;
    }
    const module = Object.assign(new Module(file), { filename: file, paths: modulePaths(process.cwd()) });
    (module as Compilable)._compile(code, file, 'commonjs');
    return () => this.#run(module.exports);
  }

  async #run(bind: (host: Host) => () => Promise<[unknown] | undefined>): Promise<[unknown]> {
    const { variables } = this;
    const before = Object.getOwnPropertyDescriptors(variables);
    const declare = (accessors: object) =>
      Object.defineProperties(variables, Object.getOwnPropertyDescriptors(accessors));
    try {
      const [value] = (await bind({ variables, declare, refuse, check })()) ?? [];
      return [types.isPromise(value) ? await value : value];
    } catch (error) {
      // A declaration that was never reached must not cost the variable its old value.
      for (const name of Object.keys(variables).filter((name) => !isInitialized(variables, name))) {
        if (Object.hasOwn(before, name)) Object.defineProperty(variables, name, before[name]);
        else delete variables[name];
      }
      throw error;
    }
  }
}

function isInitialized(variables: object, name: string): boolean {
  try {
    Reflect.get(variables, name);
    return true;
  } catch {
    return false;
  }
}

function refuse(name: string): never {
  throw new UsageError(`'${name}' is a constant. Declare it again to change it.`);
}

function check(module: object, specifier: string, names: string[]): object {
  const missing = names.find((name) => !(name in module));
  if (missing !== undefined) throw new UsageError(`'${specifier}' has no export named '${missing}'.`);
  return module;
}

// Tells a stream's workers what they need before they can run its functions or decode its elements: the packages' settings,
// the broadcast values, and the definition of each class, which may first turn up in the data.
import {
  type Captured,
  classDefinition,
  classDirectory,
  initHooksFor,
  type PackageRef,
  type PackageSetting,
  packageSettings,
} from '@threadfold/closure';
import { Codec } from '@threadfold/codec';
import type { Job } from '../plan/job.ts';
import type { Code } from '../plan/user-code.ts';
import type { Registration } from '../worker/protocol.ts';

export interface CodeSetup {
  job: Job;
  workers: number;
  /** The context's `setup` option. */
  prepare: Captured | undefined;
  packageSettings: readonly PackageSetting[];
}

export class CodeRegistry {
  /** Registers each class when it first appears in the data. */
  readonly codec = new Codec({
    idOf: (prototype) => this.#register(classDirectory.idOf(prototype)),
    prototypeOf: classDirectory.prototypeOf,
  });
  /** Those that the registrations so far use, by their folder. */
  readonly packages = new Map<string, PackageRef>();
  readonly #registered = new Set<string>();
  /** The packages whose settings have been sent. */
  readonly #roots = new Set<string>();

  constructor(
    private readonly setup: CodeSetup,
    private readonly send: (registration: Registration) => void,
  ) {}

  /** Sends what the job's own functions need. */
  open(classIds: string[]): void {
    const { codes } = this.setup.job;
    const broadcasts = new Map(codes.flatMap((code) => code.broadcasts).map((code) => [code.id, code]));
    this.#define(
      [],
      codes.flatMap(({ packages }) => packages),
      this.setup.packageSettings,
      [...broadcasts.values()],
    );
    for (const id of classIds) this.#register(id);
  }

  #register(classId: string): string {
    if (this.#registered.has(classId) || classId.startsWith('provided:')) return classId;
    this.#registered.add(classId);
    const { id, bytes, packages } = classDefinition(classId);
    // A package that no function names has turned up among the elements.
    const isNew = packages.some(({ root }) => !this.#roots.has(root));
    this.#define([{ id, bytes }], packages, isNew ? packageSettings() : [], []);
    return classId;
  }

  #define(definitions: Code[], packages: PackageRef[], settings: readonly PackageSetting[], broadcasts: Code[]): void {
    const needed = this.setup.workers > 0 ? initHooksFor(settings, packages, this.setup.prepare) : [];
    for (const { root } of packages) this.#roots.add(root);
    for (const each of [...packages, ...needed.flatMap(({ code }) => code.packages)])
      this.packages.set(each.root, each);
    const initHooks = needed.map(({ code: { id, bytes }, ...initHook }) => ({ ...initHook, code: { id, bytes } }));
    this.send({ kind: 'classes', initHooks, definitions, broadcasts });
  }
}

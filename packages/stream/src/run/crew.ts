import { MessageChannel, type MessagePort } from 'node:worker_threads';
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
import { describeOrigin, errorFromFailure, type TaskFailure, thrownBy } from '@threadfold/engine';
import { codesOn, type Mail } from '../flow/dataflow.ts';
import type { Setting } from '../flow/site.ts';
import type { Job } from '../plan/job.ts';
import type { Code } from '../plan/user-code.ts';
import { mergeStates, type States } from '../state/saved-state.ts';
import { type Reply, type Request, transferOf } from '../worker/protocol.ts';

/** A thread whose entry calls `serveStream` with the port that it was started with. */
export interface StreamThread {
  /** Resolves if the thread dies. */
  crashed: Promise<TaskFailure>;
  /** A sound one may serve another stream. */
  terminate(isSound: boolean): Promise<void>;
}

export interface CrewSetup {
  workers: number;
  attempt: number;
  /** The context's `setup` option. */
  prepare: Captured | undefined;
  packageSettings: readonly PackageSetting[];
  threads: { start(port: MessagePort): StreamThread; stop(): Promise<void> };
}

export interface CrewListener {
  mail(mail: Mail): void;
  /** A source could not be read. */
  unreadable(error: Error): void;
  /** `lost` says that a worker died, rather than that the job threw. */
  failed(error: Error, lost: boolean): void;
  counted(counted: [string, number][]): void;
  changed(): void;
}

interface Member {
  port: MessagePort;
  thread: StreamThread;
  status: 'starting' | 'opened' | 'gone';
  /** Its part of the snapshot under way. */
  states?: States;
}

/** The worker threads of one attempt at a stream. */
export class Crew {
  /** Teaches the workers each class as it first appears in the data. */
  readonly codec = new Codec({
    idOf: (prototype) => this.#teach(classDirectory.idOf(prototype)),
    prototypeOf: classDirectory.prototypeOf,
  });
  readonly #members: Member[];
  readonly #taught = new Set<string>();
  readonly #roots = new Set<string>();

  constructor(
    private readonly job: Job,
    private readonly setup: CrewSetup,
    private readonly listener: CrewListener,
  ) {
    this.#members = Array.from({ length: setup.workers }, (_, index) => this.#hire(index));
  }

  #hire(worker: number): Member {
    const { port1: port, port2 } = new MessageChannel();
    const member: Member = { port, thread: this.setup.threads.start(port2), status: 'starting' };
    port.on('message', (reply: Reply) => this.#receive(worker, reply));
    member.thread.crashed.then((failure) => {
      if (member.status === 'gone') return;
      member.status = 'gone';
      this.#fail(worker, undefined, failure);
    });
    return member;
  }

  open(setting: Setting, states: States): void {
    const { codes } = this.job;
    const broadcasts = new Map(codes.flatMap((code) => code.broadcasts).map((code) => [code.id, code]));
    this.#define(
      [],
      codes.flatMap(({ packages }) => packages),
      this.setup.packageSettings,
      [...broadcasts.values()],
    );
    for (const id of setting.classIds) this.#teach(id);
    const peers = this.#members.map((): MessagePort[] => []);
    for (const self of this.#members.keys()) {
      for (let other = self + 1; other < peers.length; other++)
        ({ port1: peers[self][other], port2: peers[other][self] } = new MessageChannel());
      const needed = codesOn(self, setting);
      const own = codes.map(({ id, bytes }, index) => (needed.has(index) ? { id, bytes } : undefined));
      this.send(self, { kind: 'open', self, setting, codes: own, peers: peers[self], states });
    }
  }

  get isOpen(): boolean {
    return this.#members.every(({ status }) => status === 'opened');
  }

  get isGone(): boolean {
    return this.#members.every(({ status }) => status === 'gone');
  }

  send(worker: number, request: Request): void {
    this.#members[worker].port.postMessage(request, transferOf(request));
  }

  sendAll(request: Request): void {
    for (const worker of this.#members.keys()) this.send(worker, request);
  }

  get hasSnapshot(): boolean {
    return this.#members.every(({ states }) => states);
  }

  takeSnapshot(own: States): States {
    for (const member of this.#members) {
      mergeStates(own, member.states ?? {});
      member.states = undefined;
    }
    return own;
  }

  async terminate(isSound: boolean): Promise<void> {
    for (const member of this.#members) {
      member.status = 'gone';
      member.port.close();
    }
    await Promise.all(this.#members.map(({ thread }) => thread.terminate(isSound)));
  }

  #teach(classId: string): string {
    if (this.#taught.has(classId) || classId.startsWith('provided:')) return classId;
    this.#taught.add(classId);
    const { id, bytes, packages } = classDefinition(classId);
    // A package that no function names has turned up among the elements.
    const isNew = packages.some(({ root }) => !this.#roots.has(root));
    this.#define([{ id, bytes }], packages, isNew ? packageSettings() : [], []);
    return classId;
  }

  #define(definitions: Code[], packages: PackageRef[], settings: readonly PackageSetting[], broadcasts: Code[]): void {
    for (const { root } of packages) this.#roots.add(root);
    const needed = this.#members.length > 0 ? initHooksFor(settings, packages, this.setup.prepare) : [];
    const initHooks = needed.map(({ code: { id, bytes }, ...initHook }) => ({ ...initHook, code: { id, bytes } }));
    this.sendAll({ kind: 'classes', initHooks, definitions, broadcasts });
  }

  #receive(worker: number, reply: Reply): void {
    const member = this.#members[worker];
    if (member.status === 'gone') return;
    if (reply.kind === 'state') member.states = reply.states;
    else if (reply.kind === 'failed') this.#fail(worker, reply.stage, reply.failure);
    else if (reply.kind === 'unreadable') this.listener.unreadable(thrownBy(reply.failure));
    else if (reply.kind === 'opened') member.status = 'opened';
    else if (reply.kind === 'closed') {
      member.status = 'gone';
      this.listener.counted(reply.counted);
    } else this.listener.mail(reply);
    this.listener.changed();
  }

  #fail(partition: number, blamed: string | undefined, failure: TaskFailure): void {
    const { keyed, root } = this.job;
    const stage =
      blamed ?? (keyed.length > 0 ? keyed : [root]).map(({ origin }) => describeOrigin(origin)).join(' or ');
    const error = errorFromFailure(failure, { stage, partition, attempts: this.setup.attempt + 1 });
    this.listener.failed(error, failure.kind === 'crashed');
  }
}

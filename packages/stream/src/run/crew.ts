import { MessageChannel, type MessagePort } from 'node:worker_threads';
import {
  type Captured,
  classDefinition,
  classDirectory,
  type PackageRef,
  type PackageSetting,
  packageSettings,
  preludesFor,
} from '@threadfold/closure';
import { Codec } from '@threadfold/codec';
import { describeOrigin, errorFromFailure, type TaskFailure } from '@threadfold/engine';
import type { Job } from '../flow/job.ts';
import { withCode } from '../plan.ts';
import { buffersOf, type Code, type Part, type Reply, type Request } from '../worker/protocol.ts';

/** A thread whose entry calls `serveStream` with the port that it was started with. */
export interface StreamThread {
  /** Resolves if the thread dies. */
  crashed: Promise<TaskFailure>;
  terminate(): Promise<void>;
}

export interface CrewSetup {
  workers: number;
  attempt: number;
  classIds: string[];
  /** The context's `setup` option. */
  prepare: Captured | undefined;
  packageSettings: readonly PackageSetting[];
  spawn(port: MessagePort): StreamThread;
}

export interface CrewListener {
  part(worker: number, part: Part): void;
  /** `lost` says that a worker died, rather than that the job threw. */
  failed(error: Error, lost: boolean): void;
  counted(counted: [string, number][]): void;
  changed(): void;
}

interface Member {
  port: MessagePort;
  thread: StreamThread;
  status: 'starting' | 'opened' | 'gone';
  /** The blocks of the snapshot under way, by stage. */
  states: Map<number, Uint8Array[]>;
}

/** The worker threads of one attempt at a stream. A stream with no keyed operator has none. */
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
    this.#members = Array.from({ length: job.stages.length > 0 ? setup.workers : 0 }, (_, index) => this.#hire(index));
  }

  #hire(worker: number): Member {
    const { port1: port, port2 } = new MessageChannel();
    const member: Member = { port, thread: this.setup.spawn(port2), status: 'starting', states: new Map() };
    port.on('message', (reply: Reply) => this.#receive(worker, reply));
    member.thread.crashed.then((failure) => {
      if (member.status === 'gone') return;
      member.status = 'gone';
      this.#fail(worker, undefined, failure);
    });
    return member;
  }

  open(): void {
    const { workers, attempt, classIds } = this.setup;
    const packages = this.job.codes.flatMap((code) => code.packages);
    this.#define([], packages, this.setup.packageSettings, this.#broadcasts());
    for (const id of classIds) this.#teach(id);
    const stages = this.job.stages.map(({ plan }) => withCode(plan, ({ id, bytes }) => ({ id, bytes })));
    const broadcasts = this.#broadcasts();
    for (const worker of this.#members.keys()) {
      this.send(worker, { kind: 'open', placement: { worker, workers, attempt, classIds }, stages, broadcasts });
    }
  }

  get isOpen(): boolean {
    return this.#members.every(({ status }) => status === 'opened');
  }

  get isGone(): boolean {
    return this.#members.every(({ status }) => status === 'gone');
  }

  send(worker: number, request: Request): void {
    this.#members[worker].port.postMessage(request, buffersOf(request));
  }

  sendAll(request: Request): void {
    for (const worker of this.#members.keys()) this.send(worker, request);
  }

  requestSnapshot(): void {
    for (const stage of this.job.stages.keys()) this.sendAll({ kind: 'snapshot', stage });
  }

  get hasSnapshot(): boolean {
    return this.#members.every(({ states }) => states.size === this.job.stages.length);
  }

  takeSnapshot(): Uint8Array[][] {
    const blocks = this.job.stages.map((_, stage) => this.#members.flatMap(({ states }) => states.get(stage) ?? []));
    for (const { states } of this.#members) states.clear();
    return blocks;
  }

  async terminate(): Promise<void> {
    for (const member of this.#members) {
      member.status = 'gone';
      member.port.close();
    }
    await Promise.all(this.#members.map(({ thread }) => thread.terminate()));
  }

  #broadcasts() {
    return [...new Map(this.job.codes.flatMap(({ broadcasts }) => broadcasts).map((code) => [code.id, code])).values()];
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
    const needed = this.#members.length > 0 ? preludesFor(settings, packages, this.setup.prepare) : [];
    const preludes = needed.map(({ code: { id, bytes }, ...prelude }) => ({ ...prelude, code: { id, bytes } }));
    this.sendAll({ kind: 'classes', preludes, definitions, broadcasts });
  }

  #receive(worker: number, reply: Reply): void {
    const member = this.#members[worker];
    if (member.status === 'gone') return;
    if (reply.kind === 'part') this.listener.part(worker, reply);
    else if (reply.kind === 'state') member.states.set(reply.stage, reply.blocks);
    else if (reply.kind === 'failed') this.#fail(worker, reply.stage, reply.failure);
    else if (reply.kind === 'opened') member.status = 'opened';
    else {
      member.status = 'gone';
      this.listener.counted(reply.counted);
    }
    this.listener.changed();
  }

  #fail(partition: number, index: number | undefined, failure: TaskFailure): void {
    const stages = index === undefined ? this.job.stages : [this.job.stages[index]];
    const stage = stages.map(({ plan }) => describeOrigin(plan.origin)).join(' or ');
    const error = errorFromFailure(failure, { stage, partition, attempts: this.setup.attempt + 1 });
    this.listener.failed(error, failure.kind === 'crashed');
  }
}

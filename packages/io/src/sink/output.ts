import type { Journal, Staging } from '../storage/file-system.ts';
import { fileSystemOf, resolvePath } from '../storage/locate.ts';
import { planFiles, warningsOf } from './parts.ts';
import { sinkSettingsOf } from './settings.ts';
import { checkFileIsFree, headOf, splitPath } from './single-file.ts';
import type { Joining, OutputTarget, Piece, Rewrite, SinkFormat, SinkSettings, WrittenPart } from './types.ts';

/** Work on staged files that the driver leaves to tasks. */
export interface Finishers {
  rewrite(rewrites: Rewrite[]): Promise<Piece[]>;
  join(joining: Joining): Promise<Piece>;
}

const unfinished = new Set<PendingOutput>();

function abortUnfinished(): void {
  for (const output of unfinished) {
    try {
      output.abort();
    } catch {
      // The process is ending, and what stays behind is hidden from readers.
    }
  }
}

/** A folder or a single file in the making, on the driver. It appears at `commit`, with just the parts given, or not at all. */
export class PendingOutput {
  readonly path: string;
  readonly settings: SinkSettings;
  readonly target: OutputTarget;
  /** Set once its journal tells of a part that a later run can use. */
  isWorthKeeping = false;
  readonly #staging: Staging;

  constructor(format: SinkFormat, path: string | URL, options: object | undefined) {
    this.path = resolvePath(path);
    this.settings = sinkSettingsOf(format, this.path, options);
    const { singleFile, overwrite = false, resume, s3 } = this.settings;
    const files = fileSystemOf(this.path, s3);
    if (singleFile) {
      const [folder, name] = splitPath(this.path);
      checkFileIsFree(this.path, this.settings);
      // Its parts are those of a hidden folder, which is never published.
      this.#staging = files.stage(`${folder}.${name}.parts`, true, Boolean(resume));
    } else this.#staging = files.stage(this.path, overwrite, Boolean(resume));
    const settings = singleFile ? { ...this.settings, header: false } : this.settings;
    this.target = { format, place: this.#staging.place, settings };
    if (unfinished.size === 0) process.on('exit', abortUnfinished);
    unfinished.add(this);
  }

  get journal(): Journal | undefined {
    return this.#staging.journal;
  }

  /** Gives warnings. */
  async commit(parts: WrittenPart[], finishers: Finishers): Promise<string[]> {
    const { format } = this.target;
    const { ready, schema, uneven } = planFiles(format, parts);
    const staged = this.#reopen(uneven.flat());
    const rewrites = uneven.map((pieces) => ({
      name: pieces[0].name,
      schema,
      pieces: pieces.map((piece) => ({ file: staged.get(piece), schema: piece.schema })),
    })) as Rewrite[];
    const files = [...ready, ...(rewrites.length > 0 ? await finishers.rewrite(rewrites) : [])];
    if (this.settings.singleFile) {
      const byName = new Map(files.map((file) => [file.name, file]));
      const inOrder = parts
        .filter(({ records }) => records > 0)
        .map(({ pieces }) => byName.get(pieces[0].name) as Piece);
      await this.#join(inOrder, headOf(format, this.settings, parts, schema), finishers);
      this.#staging.abort();
    } else this.#staging.commit(files);
    this.#settle();
    return warningsOf(parts, this.path, this.settings);
  }

  abort(): void {
    if (this.#settle() && !this.isWorthKeeping) this.#staging.abort();
  }

  #settle(): boolean {
    const wasOpen = unfinished.delete(this);
    if (unfinished.size === 0) process.off('exit', abortUnfinished);
    return wasOpen;
  }

  #reopen(pieces: Piece[]) {
    const files = pieces.length > 0 ? this.#staging.reopen(pieces.map(({ receipt }) => receipt)) : [];
    return new Map(files.map((file, n) => [pieces[n], file]));
  }

  async #join(inOrder: Piece[], head: string, finishers: Finishers): Promise<void> {
    const [folder, name] = splitPath(this.path);
    const pieces = [...this.#reopen(inOrder)].map(([{ footer }, file]) => ({ file, footer }));
    const staging = fileSystemOf(this.path, this.settings.s3).stageFiles(folder, name);
    try {
      const file = await finishers.join({ target: { ...this.target, place: staging.place }, name, head, pieces });
      checkFileIsFree(this.path, this.settings);
      staging.publish(file);
    } finally {
      staging.close();
    }
  }
}

import { atExit } from '../storage/at-exit.ts';
import type { Journal, OutputLock, Staging } from '../storage/file-system.ts';
import { fileSystemOf, resolvePath } from '../storage/locate.ts';
import { dataFilesIn } from './existing-files.ts';
import { FolderUpdate } from './folder-update.ts';
import { reopened, withOneSchema } from './parts.ts';
import { sinkSettingsOf } from './settings.ts';
import { checkFileIsFree, headOf, splitPath } from './single-file.ts';
import type { Joining, OutputTarget, Piece, Rewrite, SinkFormat, SinkSettings, WrittenPart } from './types.ts';
import { warningsOf } from './warnings.ts';

/** Work on staged files that the driver leaves to tasks. */
export interface Finishers {
  rewrite(rewrites: Rewrite[]): Promise<Piece[]>;
  join(joining: Joining): Promise<Piece>;
}

/** A folder or a single file in the making, on the driver. It appears at `commit`, with just the parts given, or not at all. */
export class PendingOutput {
  readonly path: string;
  readonly settings: SinkSettings;
  readonly target: OutputTarget;
  /** Set once its journal tells of a part that a later run can use. */
  isWorthKeeping = false;
  readonly #staging: Staging;
  readonly #lock: OutputLock | undefined;
  /** Set until the output is committed or aborted. */
  #forgetAtExit: (() => void) | undefined;

  /** Takes the path's lock first, so that a second save to it is refused with `OUTPUT_IN_USE`. */
  static async open(format: SinkFormat, given: string | URL, options: object | undefined): Promise<PendingOutput> {
    const path = resolvePath(given);
    const lock = await fileSystemOf(path, sinkSettingsOf(format, path, options).s3).lock?.(path);
    try {
      return new PendingOutput(format, path, options, lock);
    } catch (error) {
      lock?.release();
      throw error;
    }
  }

  constructor(format: SinkFormat, path: string | URL, options: object | undefined, lock?: OutputLock) {
    this.#lock = lock;
    this.path = resolvePath(path);
    this.settings = sinkSettingsOf(format, this.path, options);
    const { singleFile, mode, overwrite = false, resume, s3 } = this.settings;
    const files = fileSystemOf(this.path, s3);
    const staging = { overwrite, resumable: Boolean(resume), lock };
    if (singleFile) {
      const [folder, name] = splitPath(this.path);
      checkFileIsFree(this.path, this.settings);
      // Its parts are those of a hidden folder, which is never published.
      this.#staging = files.stage(`${folder}.${name}.parts`, { ...staging, overwrite: true });
    } else if (mode) this.#staging = new FolderUpdate(files, this.path, format, this.settings, staging);
    else this.#staging = files.stage(this.path, staging);
    const settings = singleFile ? { ...this.settings, header: false, bom: false } : this.settings;
    this.target = { format, place: this.#staging.place, stem: this.#staging.stem, settings };
    this.#forgetAtExit = atExit(() => this.abort());
  }

  get journal(): Journal | undefined {
    return this.#staging.journal;
  }

  /** Gives warnings. */
  async commit(parts: WrittenPart[], finishers: Finishers): Promise<string[]> {
    const { format } = this.target;
    const { files, schema, absent } = await withOneSchema(this.target, parts, this.#staging, (rewrites) =>
      finishers.rewrite(rewrites),
    );
    const replaced = this.settings.overwrite && !this.settings.singleFile ? this.#existingFiles() : [];
    if (this.settings.singleFile) {
      const byName = new Map(files.map((file) => [file.name, file]));
      const inOrder = parts
        .filter(({ records }) => records > 0)
        .map(({ pieces }) => byName.get(pieces[0].name) as Piece);
      await this.#join(inOrder, headOf(format, this.settings, parts, schema), finishers);
      this.#staging.purge();
    } else this.#staging.commit(files);
    this.#settle();
    return warningsOf({ format, settings: this.settings, path: this.path, parts, schema, absent, replaced });
  }

  abort(): void {
    try {
      if (this.#forgetAtExit && !this.isWorthKeeping) this.#staging.abort();
    } finally {
      this.#settle();
    }
  }

  /** A save that another has taken over fails in many ways, as its files go missing. This gives the real cause. */
  causeOf(failure: unknown): unknown {
    try {
      this.#staging.verifyOwnership();
    } catch (error) {
      if (Object(error).code === 'OUTPUT_IN_USE') return error;
    }
    return failure;
  }

  #settle(): void {
    this.#forgetAtExit?.();
    this.#forgetAtExit = undefined;
    this.#lock?.release();
  }

  #existingFiles(): string[] {
    try {
      return dataFilesIn(fileSystemOf(this.path, this.settings.s3), this.path);
    } catch {
      // They are only needed for a warning, and a folder that cannot be listed may still be replaced.
      return [];
    }
  }

  async #join(inOrder: Piece[], head: string, finishers: Finishers): Promise<void> {
    const [folder, name] = splitPath(this.path);
    const pieces = [...reopened(inOrder, this.#staging)].map(([{ footer }, file]) => ({ file, footer }));
    const staging = fileSystemOf(this.path, this.settings.s3).stageFiles(folder, name, this.#lock);
    try {
      const file = await finishers.join({ target: { ...this.target, place: staging.place }, name, head, pieces });
      checkFileIsFree(this.path, this.settings);
      staging.publish(file);
    } finally {
      staging.close();
    }
  }
}

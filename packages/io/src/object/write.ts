import { batchOf, type ClassDirectory, Codec, recordsOf, ThreadfoldError } from '@threadfold/codec';
import type { Emit, PartWriter } from '../sink/types.ts';
import { frameOf, HAS_NO_NAME, MAGIC, uint32, VERSION } from './format.ts';

const BLOCK_BYTES = 1 << 20;
const MOST_RECORDS = 8192;

/** With the job's `classes`, the file is a checkpoint that only this job reads. */
export function objectWriter(emit: Emit, classes?: ClassDirectory): PartWriter {
  const codec = new Codec(classesByName(classes), { lasting: true });
  const lengths: number[] = [];
  let blockRecords = 64;
  emit(Buffer.concat([MAGIC, uint32(VERSION)]));
  return {
    add(batch) {
      const records = recordsOf(batch);
      for (let first = 0; first < records.length; ) {
        const block = records.slice(first, first + blockRecords);
        const frame = frameOf(codec.encode(batchOf(block)));
        emit(frame);
        lengths.push(frame.length);
        first += block.length;
        blockRecords = Math.min(MOST_RECORDS, Math.ceil((block.length * BLOCK_BYTES) / frame.length));
      }
    },
    finish() {
      const index = frameOf(Buffer.from(JSON.stringify(lengths)));
      emit(Buffer.concat([index, uint32(index.length), MAGIC]));
    },
  };
}

/** A file outlives its job and must hold no code, so it knows a class by name alone. */
function classesByName(classes: ClassDirectory | undefined): ClassDirectory {
  const prototypes = new Map<string, object>();
  return {
    idOf(prototype) {
      const id = classes?.idOf(prototype);
      if (id && HAS_NO_NAME.test(id)) return id;
      const name = Object.hasOwn(prototype, 'constructor') ? prototype.constructor.name : '';
      if (name && (prototypes.get(name) ?? prototype) === prototype) {
        prototypes.set(name, prototype);
        return name;
      }
      const problem = name ? `two classes are named ${name}` : "a record's class has no name";
      throw new ThreadfoldError(
        'UNWRITABLE_VALUE',
        `An object file stores classes by name, but ${problem}. Give each class a name of its own.`,
      );
    },
    prototypeOf: (name) => prototypes.get(name) as object,
  };
}

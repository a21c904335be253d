import { classDirectory } from '@threadfold/closure';
import { Codec, ThreadfoldError } from '@threadfold/codec';

/** A class's id has a hash of its source or its package's place, which any edit or move would change. */
const nameOf = (id: string) => id.replace(/@[0-9a-f]{12}(\.\d+)?/, '');

/** A codec that stores classes by name, and finds them again only among those of the job. Without `classIds`, it stores their ids. */
export function checkpointCodec(classIds: readonly string[] | undefined): Codec {
  if (!classIds) return new Codec(classDirectory, { lasting: true });
  const prototypes = new Map<string, object>();
  const verified = new Set<string>();

  const idsNamed = (name: string): string[] => {
    if (name.startsWith('provided:')) return [name];
    const ids = classIds.filter((id) => nameOf(id) === name);
    if (ids.length > 0 || !name.startsWith('package:')) return ids;
    // A package's class is its module's id, then its path there.
    const path = name.slice(name.indexOf('['));
    return classIds.map((module) => module + path).filter((id) => nameOf(id) === name && exists(id));
  };

  return new Codec(
    {
      idOf(prototype) {
        const id = classDirectory.idOf(prototype);
        const name = nameOf(id);
        // Checked now, rather than on the day that the checkpoint is needed.
        if (!verified.has(id) && theOnly(idsNamed(name), name) !== id) throw ambiguous(name);
        verified.add(id);
        return name;
      },
      prototypeOf(name) {
        const prototype = prototypes.get(name) ?? classDirectory.prototypeOf(theOnly(idsNamed(name), name));
        prototypes.set(name, prototype);
        return prototype;
      },
    },
    { lasting: true },
  );
}

function exists(id: string): boolean {
  try {
    return Boolean(classDirectory.prototypeOf(id));
  } catch {
    return false;
  }
}

function theOnly(ids: string[], name: string): string {
  if (ids.length === 1) return ids[0];
  if (ids.length > 1) throw ambiguous(name);
  throw new ThreadfoldError(
    'CHECKPOINT_UNKNOWN_CLASS',
    `The stream's state holds an instance of the class ${name}, which none of its functions mentions. Checkpoints store no code, so list it: { checkpoint: { dir, classes: [${name}] } }.`,
  );
}

function ambiguous(name: string): ThreadfoldError {
  return new ThreadfoldError(
    'CHECKPOINT_UNKNOWN_CLASS',
    `The stream has two classes named ${name}, and checkpoints store classes by name. Rename one.`,
  );
}

import { Unsupported } from '../values.ts';

const PROTOTYPES = [String, Number, BigInt, Date, Array, RegExp, Set, Map].map(({ prototype }) => prototype as object);
const ORIGINALS = new Map(PROTOTYPES.map((prototype) => [prototype, Object.getOwnPropertyDescriptors(prototype)]));

/** Refuses if the program, or a package, has replaced one of these standard methods. */
export function rely(prototype: object, ...names: (string | symbol)[]): void {
  for (const name of names) {
    const original = ORIGINALS.get(prototype)?.[name as string]?.value;
    if (!original || Object.getOwnPropertyDescriptor(prototype, name)?.value !== original)
      throw new Unsupported(`the method ${String(name)}`);
  }
}

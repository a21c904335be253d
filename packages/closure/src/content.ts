import { types } from 'node:util';
import { fromBytes } from './bytes.ts';
import type { Envelope, Image, Node } from './format.ts';
import { withoutVite } from './inspect/paths.ts';
import { hashOf } from './lazy.ts';
import { filesNamed, hashOfModule, specifiersIn, versionOfPackage } from './loaded-files.ts';

/**
 * A hash of a capture's code and values, of the files that it loads, and of its packages' versions. Unlike its id, it is
 * the same in another run, and after a move to another line.
 */
export function contentHashOf(bytes: Uint8Array): string {
  const { units, main } = fromBytes<Envelope>(bytes);
  const placeless = (node: Node): object => {
    switch (node.kind) {
      case 'function':
        return { ...node, label: '' };
      case 'replay':
        // Its other fields say where the code was written, and how the worker guards it.
        return { code: node.code, inputs: node.inputs, argv: node.argv, classId: node.classId };
      case 'perWorker':
        return { definition: node.definition && contentHashOf(node.definition.bytes) };
      case 'reference':
        return node.origin.from === 'package' ? { ...node, version: versionOfPackage(node.origin.package.root) } : node;
      case 'handle':
        return { handleKind: node.handleKind };
      case 'shared':
        return { ...node, unit: units.findIndex(({ id }) => id === node.unit) };
      default:
        return node;
    }
  };
  const images = [...units.map((unit) => unit.bytes), main].map((each) => fromBytes<Image>(each));
  return hashOfData(images.map((image) => ({ ...image, nodes: image.nodes.map(placeless), files: loadedBy(image) })));
}

/** A hash for each file that a function of the image names in a `require()` or an `import()`. */
function loadedBy({ nodes, links }: Image): string[] {
  const loaders = new Map<unknown, string>(
    nodes.flatMap((node, n) => (node.kind === 'loader' ? [[links[n], node.file] as const] : [])),
  );
  const files = nodes.flatMap((node) => {
    if (node.kind !== 'function') return [];
    const from = node.variables.map((variable) => loaders.get(variable)).find(Boolean);
    return from ? specifiersIn(node.code).flatMap((specifier) => filesNamed(withoutVite(specifier, from), from)) : [];
  });
  return [...new Set(files)].map(hashOfModule);
}

/** A hash of plain data. V8's serialization will not do, as it shows how V8 happens to hold an array or a number. */
export function hashOfData(root: object): string {
  const numbers = new Map([[root, 0]]);
  let text = '';
  const note = (value: unknown) => {
    if (Object(value) !== value)
      text += `${typeof value} ${String(value).length} ${Object.is(value, -0) ? '-0' : value}`;
    else {
      if (!numbers.has(value as object)) numbers.set(value as object, numbers.size);
      text += `#${numbers.get(value as object)} `;
    }
    if (text.length > 1 << 20) text = hashOfText(text);
  };
  for (const object of numbers.keys()) {
    text += Object.prototype.toString.call(object);
    // The entries of an array do not show holes at its end.
    if (Array.isArray(object)) note(object.length);
    if (ArrayBuffer.isView(object)) note(hashOf(new Uint8Array(object.buffer, object.byteOffset, object.byteLength)));
    else if (types.isAnyArrayBuffer(object)) note(hashOf(new Uint8Array(object)));
    else if (types.isMap(object) || types.isSet(object)) for (const entry of object.entries()) entry.forEach(note);
    else if (types.isDate(object) || types.isBoxedPrimitive(object)) note(object.valueOf());
    else if (types.isRegExp(object) || types.isNativeError(object)) note(String(object));
    else for (const entry of Object.entries(object)) entry.forEach(note);
  }
  return hashOfText(text);
}

/** UTF-8 would turn all lone surrogates into one character. */
const hashOfText = (text: string) => hashOf(Buffer.from(text, 'utf16le'));

import { types } from 'node:util';
import { fromBytes } from './bytes.ts';
import type { Envelope, Image, Node } from './format.ts';
import { hashOf } from './lazy.ts';

/** A hash of a capture's code and values. Unlike its id, it is the same in another run, and after a move to another line. */
export function contentHashOf(bytes: Uint8Array): string {
  const { units, main } = fromBytes<Envelope>(bytes);
  const placeless = (node: Node): object => {
    switch (node.kind) {
      case 'function':
        return { ...node, label: '' };
      case 'recipe':
        return { ...node, place: '' };
      case 'perWorker':
        return { definition: node.definition && contentHashOf(node.definition.bytes) };
      case 'handle':
        return { handleKind: node.handleKind };
      case 'shared':
        return { ...node, unit: units.findIndex(({ id }) => id === node.unit) };
      default:
        return node;
    }
  };
  const images = [...units.map((unit) => unit.bytes), main].map((each) => fromBytes<Image>(each));
  return hashOfData(images.map((image) => ({ ...image, nodes: image.nodes.map(placeless) })));
}

/** V8's bytes will not do, as they show how it happens to hold an array or a number. */
function hashOfData(root: object): string {
  const numbers = new Map([[root, 0]]);
  let text = '';
  const note = (value: unknown) => {
    if (Object(value) !== value)
      text += `${typeof value} ${String(value).length} ${Object.is(value, -0) ? '-0' : value}`;
    else {
      if (!numbers.has(value as object)) numbers.set(value as object, numbers.size);
      text += `#${numbers.get(value as object)} `;
    }
    if (text.length > 1 << 20) text = hashOf(text);
  };
  for (const object of numbers.keys()) {
    text += Object.prototype.toString.call(object);
    if (ArrayBuffer.isView(object)) note(hashOf(new Uint8Array(object.buffer, object.byteOffset, object.byteLength)));
    else if (types.isAnyArrayBuffer(object)) note(hashOf(new Uint8Array(object)));
    else if (types.isMap(object) || types.isSet(object)) for (const entry of object.entries()) entry.forEach(note);
    else if (types.isDate(object) || types.isBoxedPrimitive(object)) note(object.valueOf());
    else if (types.isRegExp(object) || types.isNativeError(object)) note(String(object));
    else for (const entry of Object.entries(object)) entry.forEach(note);
  }
  return hashOf(text);
}

let compiled = 0;

/** Compiles generated code. V8 shares type feedback between equal sources, so each gets a number of its own. */
export function compile<F>(parameters: string[], body: string): F {
  return new Function(`'use strict'; return function generated${compiled++}(${parameters}) {\n${body}\n};`)() as F;
}

/** Any name as the key of an object literal. It stays text, and `__proto__` is an ordinary property. */
export function keyText(name: string): string {
  return name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
}

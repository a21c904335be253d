// What the build adds for tools that cannot load an ES module. Node itself takes the ES entry for `require` too.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

const VIRTUAL = '\0outside-sandbox:';

/** jest's `require` refuses a dependency that is an ES module, so Node's own loads it. */
export function outsideSandbox(names) {
  return {
    name: 'outside-sandbox',
    resolveId: { order: 'pre', handler: (id) => (names.test(id) ? `${VIRTUAL}${id}` : null) },
    load: (id) =>
      id.startsWith(VIRTUAL)
        ? `module.exports = require('node:vm').runInThisContext('process').getBuiltinModule('node:module')
            .createRequire(__filename)(${JSON.stringify(id.slice(VIRTUAL.length))});`
        : null,
  };
}

/**
 * Turns `load(name)` of our own lazy modules into a `require`, which the bundler inlines and runs when it is called. The
 * call is wrapped, because the bundler drops the result of a `require` that is the whole body of an arrow function.
 */
export function inlinedOnFirstUse(modules) {
  const loading = new RegExp(`\\bload\\('(${Object.keys(modules).join('|')})'\\)`, 'g');
  return {
    name: 'inlined-on-first-use',
    transform: {
      filter: { code: new RegExp(loading.source) },
      handler: (code) =>
        code.replace(loading, (_, name) => `Object(require(${JSON.stringify(resolve(modules[name]))}))`),
    },
  };
}

export function writeEntries(folder) {
  for (const name of ['index', 'testing'])
    writeFileSync(join(folder, `${name}.cjs`), `module.exports = require('./common.cjs').${name};\n`);
}

/** TypeScript lets a CommonJS project import only a package whose declarations are CommonJS too. */
export function writeDeclarations(folder) {
  for (const name of readdirSync(folder).filter((file) => file.endsWith('.d.ts'))) {
    const text = withoutUnusedImports(readFileSync(join(folder, name), 'utf8'));
    writeFileSync(join(folder, name), text);
    writeFileSync(join(folder, name.replace(/ts$/, 'cts')), text.replace(/(from "\.\/[^"]+)\.js"/g, '$1.cjs"'));
  }
}

/** The bundler leaves the imports of types that it has dropped, and not every project can resolve those. */
function withoutUnusedImports(text) {
  const isUsed = (name) => text.split(new RegExp(`\\b${name}\\b`)).length > 2;
  return text.replace(/^import \{ (.*) \} from "[^.].*\n/gm, (line, names) =>
    names.split(', ').some(isUsed) ? line : '',
  );
}

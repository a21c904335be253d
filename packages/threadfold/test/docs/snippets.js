import ts from 'typescript';

const LITERAL = /^([[{'"`]|-?\d|-?Infinity\b|(true|false|null|undefined|NaN)\b|new [A-Z])/;

/** The blocks of a page that are fenced as plain `ts` or `js`, each with the heading above it. */
export function snippetsOf(markdown) {
  const snippets = [];
  let heading = '';
  for (const [, title, language, code] of markdown.matchAll(/^#+ ([^\n]+)|^```([^\n]*)\n(.*?)^```$/gms)) {
    if (title) heading = title;
    else if (language === 'ts' || language === 'js') snippets.push({ heading, code });
  }
  return snippets;
}

/** A module that runs the snippet, and compares each statement with the value in the comment after it. */
export function moduleOf(code, exports) {
  const { statements } = ts.createSourceFile('snippet.ts', code, ts.ScriptTarget.Latest, true);
  const body = statements.map((statement) => {
    const expected = valueIn(/^\s*\/\/ (.*)/.exec(code.slice(statement.end))?.[1] ?? '');
    if (expected === undefined) return statement.getText();
    if (ts.isVariableStatement(statement))
      return `${statement.getText()} __same(${statement.declarationList.declarations[0].name.getText()}, ${expected});`;
    if (!ts.isExpressionStatement(statement)) return statement.getText();
    return `__same(${statement.expression.getText().replace(/^console\.log/, '')}, ${expected});`;
  });
  const declared = new Set(statements.flatMap(namesOf));
  const header = [
    "import { deepStrictEqual as __same } from 'node:assert';",
    `import { ${exports.filter((name) => !declared.has(name))} } from 'threadfold';`,
    declared.has('sc') ? '' : 'const sc = globalThis.snippetContext;',
  ];
  const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ESNext };
  return ts.transpileModule([...header, ...body].join('\n'), { compilerOptions }).outputText;
}

/** The value that a comment starts with. Words may follow it after a comma or a colon. */
function valueIn(comment) {
  if (!LITERAL.test(comment)) return undefined;
  const ends = [...comment.matchAll(/[,:] |$/g)].map(({ index }) => comment.slice(0, index));
  const parses = (text) =>
    ts.createSourceFile('value.ts', `(${text})`, ts.ScriptTarget.Latest).parseDiagnostics.length === 0;
  // One that does not parse is kept, so that it fails the test instead of going unchecked.
  return ends.find(parses) ?? comment;
}

function namesOf(node) {
  if (ts.isIdentifier(node)) return [node.text];
  if (ts.isImportDeclaration(node)) return node.importClause?.getText().match(/\w+/g) ?? [];
  if (ts.isVariableStatement(node)) return node.declarationList.declarations.flatMap(namesOf);
  return node.name ? namesOf(node.name) : (node.elements ?? []).flatMap(namesOf);
}

import { join } from 'node:path';
import ts from 'typescript';
import { root } from '../toolchain.js';

const HIDDEN = ts.ModifierFlags.NonPublicAccessibilityModifier;
const oneLine = (text) =>
  text
    .replace(/\/\*\*.*?\*\//gs, '')
    .replace(/\s+/g, ' ')
    .replace(/([(<[]) | ?,? ([)>\]])/g, '$1$2')
    .replace(/; }/g, ' }')
    .trim();

/** The public entry's exports, each as `{ name, text, examples, signatures, members }`. */
export function publicDeclarations() {
  const { config } = ts.readConfigFile(join(root, 'tsconfig.base.json'), ts.sys.readFile);
  const entry = join(root, 'packages/threadfold/src/index.ts');
  const program = ts.createProgram([entry], ts.parseJsonConfigFileContent(config, ts.sys, root).options);
  const checker = program.getTypeChecker();
  const isOurs = (node) => !node.getSourceFile().fileName.includes('/node_modules/');

  function membersOf(symbol) {
    const [node] = symbol.declarations;
    const isObject = node.initializer && ts.isObjectLiteralExpression(node.initializer);
    if (!isObject && !ts.isClassDeclaration(node) && !ts.isInterfaceDeclaration(node)) return [];
    const type = isObject ? checker.getTypeOfSymbol(symbol) : checker.getDeclaredTypeOfSymbol(symbol);
    const isPublic = (member) =>
      !/^(#|__@)/.test(member.name) &&
      member.declarations?.every((each) => isOurs(each) && !(ts.getCombinedModifierFlags(each) & HIDDEN));
    return checker.getPropertiesOfType(type).filter(isPublic).map(describe);
  }

  function describe(symbol) {
    const { declarations } = symbol;
    const name = symbol.flags & ts.SymbolFlags.Optional ? `${symbol.name}?` : symbol.name;
    // The last declaration of an overloaded function is its implementation.
    const shown = declarations.length > 1 && declarations.at(-1).body ? declarations.slice(0, -1) : declarations;
    const callable = shown.map(functionOf).filter(Boolean);
    const { parent } = declarations[0];
    return {
      name,
      file: declarations[0].getSourceFile().fileName,
      owner: parent.name?.text,
      ...commentOf(declarations[0]),
      callable: callable.length > 0,
      signatures: callable.length > 0 ? callable.map((node) => signatureOf(name, node)) : headingsOf(symbol),
    };
  }

  function headingsOf(symbol) {
    const [node] = symbol.declarations;
    if (ts.isTypeAliasDeclaration(node)) return [oneLine(node.getText().replace(/^export |;$/g, ''))];
    if (ts.isClassDeclaration(node)) {
      const made = node.members.filter((member) => ts.isConstructorDeclaration(member) && !isInternal(member));
      return made.map((member) => signatureOf(`new ${symbol.name}`, member));
    }
    if (ts.isInterfaceDeclaration(node) || (node.initializer && ts.isObjectLiteralExpression(node.initializer)))
      return [];
    return [oneLine(node.type?.getText() ?? checker.typeToString(checker.getTypeOfSymbol(symbol)))];
  }

  return checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry))).map((exported) => {
    const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
    return { ...describe(symbol), name: exported.name, members: membersOf(symbol) };
  });
}

/** Users call only the constructors whose class shows how in its example. */
function isInternal({ parent }) {
  return !commentOf(parent).examples.some((example) => example.includes(`new ${parent.name.text}`));
}

function functionOf(node) {
  const value = node.initializer ?? node;
  return ts.isFunctionLike(value) && !ts.isAccessor(value) ? value : undefined;
}

function signatureOf(name, { typeParameters, parameters, type }) {
  const list = (nodes) => nodes.map((node) => node.getText()).join(', ');
  return oneLine(
    `${name}${typeParameters ? `<${list(typeParameters)}>` : ''}(${list(parameters)})${type ? `: ${type.getText()}` : ''}`,
  );
}

function commentOf(node) {
  const comment = ts.getJSDocCommentsAndTags(node).findLast(ts.isJSDoc)?.getText() ?? '';
  const [text, ...examples] = comment.replace(/^\/\*\*|\*\/$|^ *\*(?!\/) ?/gm, '').split('@example');
  return { text: text.trim(), examples: examples.map((example) => example.trim()) };
}

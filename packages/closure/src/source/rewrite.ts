import type * as acorn from 'acorn';
import { type Parsed, walk } from './syntax.ts';

// These names are as short as what they replace, so columns in stack traces stay true, and no one's code uses them.
export const EARLY = 'ª';
export const IMPORTER = 'ºmport';
export const PRIVATE = 'ǂ';

/** A public function that the source of a class defines. */
export interface ClassMember {
  isStatic: boolean;
  /** Undefined if computed. */
  key: string | undefined;
  part: 'value' | 'get' | 'set';
  source: string;
}

interface Rewritten {
  text: string;
  hasBase: boolean;
  members: ClassMember[];
  privateStatics: string[];
  hasPrivateInstanceMembers: boolean;
}

interface Edit {
  start: number;
  end: number;
  text: string;
}

/**
 * Makes source fit to be evaluated again elsewhere. Defining a class must run none of the user's code a second time,
 * so its base and computed keys are handed in, and its static initializers give way to the values they left behind.
 */
export function rewrite(source: string, { program, node, wrapped, prefix, isMethod }: Parsed): Rewritten {
  const edits: Edit[] = [];
  const replace = ({ start, end }: { start: number; end: number }, text: string) => {
    const blank = wrapped.slice(start, end).replace(/[^\n]/g, ' ');
    edits.push({ start, end, text: text + blank.replace(new RegExp(`^ {0,${text.length}}`), '') });
  };
  const result: Rewritten = {
    text: source,
    hasBase: false,
    members: [],
    privateStatics: [],
    hasPrivateInstanceMembers: false,
  };

  if (isMethod) {
    const literal = (program.body[0] as acorn.ExpressionStatement).expression as acorn.ObjectExpression;
    const { computed, key } = literal.properties[0] as acorn.Property;
    if (computed) replace(key, '0');
  }
  if (node.type === 'ClassExpression') {
    result.hasBase = Boolean(node.superClass);
    if (node.superClass) replace(node.superClass, `${EARLY}[0]`);
    let computedKeys = 0;
    for (const member of node.body.body) {
      if (member.type === 'StaticBlock') {
        replace(member, ';');
        continue;
      }
      const { key, value } = member;
      const isMethodMember = member.type === 'MethodDefinition';
      if (key.type === 'PrivateIdentifier') {
        result.hasPrivateInstanceMembers ||= !member.static;
        if (!member.static || isMethodMember || value?.type === 'ArrowFunctionExpression') continue;
        result.privateStatics.push(`#${key.name}`);
        replace({ start: key.end, end: member.end }, ';');
      } else if (isMethodMember || (member.static && !member.computed && value?.type === 'ArrowFunctionExpression')) {
        if (isMethodMember && member.kind === 'constructor') continue;
        if (member.computed) replace(key, `${EARLY}[${++computedKeys}]`);
        result.members.push({
          isStatic: member.static,
          key: member.computed
            ? undefined
            : key.type === 'Identifier'
              ? key.name
              : String((key as acorn.Literal).value),
          part: isMethodMember && (member.kind === 'get' || member.kind === 'set') ? member.kind : 'value',
          source: wrapped.slice(member.start, value?.end),
        });
      } else if (member.static) replace(member, ';');
    }
    if (result.privateStatics.length > 0) {
      const targets = result.privateStatics.map((name) => `this.${name}`).join();
      replace({ start: node.end - 1, end: node.end - 1 }, `;static{${EARLY}.restore=(v)=>{[${targets}]=v}}`);
    }
  }

  walk(node, (inner) => {
    if (edits.some(({ start, end }) => start <= inner.start && inner.end <= end)) return false;
    if (inner.type === 'ImportExpression' || (inner.type === 'MetaProperty' && inner.meta.name === 'import')) {
      replace({ start: inner.start, end: inner.start + IMPORTER.length }, IMPORTER);
    }
    return true;
  });

  // Outside its class, `this.#rate` is a syntax error.
  walk(node, (inner) => {
    if (inner.type === 'MemberExpression' && inner.object.type === 'ThisExpression') {
      const { type, start } = inner.property;
      if (type === 'PrivateIdentifier') replace({ start, end: start + 1 }, PRIVATE);
    }
    return inner.type !== 'ClassBody' && (inner === node || !/^Function/.test(inner.type));
  });

  for (const { start, end, text } of edits.sort((a, b) => b.start - a.start)) {
    result.text = result.text.slice(0, start - prefix.length) + text + result.text.slice(end - prefix.length);
  }
  return result;
}

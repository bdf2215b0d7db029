// An ESLint rule: only a protocol's own folder may test its name, or IMS against CICS. Other code asks the
// partner's rules or the driver, so that a new protocol cannot fall silently into another's branch.
import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';

const KINDS = ['ims', 'cics'];
/** Methods that search, and helpers such as `is` and `isProtocol`. */
const TESTS = /^(includes|indexOf|lastIndexOf|startsWith|endsWith|some|every|(is|has)([A-Z].*)?)$/;

/** The strings in a literal, a list or a set, seen through casts and the file's own constants. */
function stringsIn(node, scope) {
  switch (node?.type) {
    case 'Literal':
      return [node.value];
    case 'TemplateLiteral':
      return node.expressions.length === 0 ? [node.quasis[0].value.cooked] : [];
    case 'TSAsExpression':
    case 'TSSatisfiesExpression':
      return stringsIn(node.expression, scope);
    case 'ArrayExpression':
      return node.elements.flatMap((element) => stringsIn(element, scope));
    case 'NewExpression':
      return node.callee.name === 'Set' ? stringsIn(node.arguments[0], scope) : [];
    case 'Identifier': {
      while (scope && !scope.set.has(node.name)) scope = scope.upper;
      const [definition] = scope?.set.get(node.name).defs ?? [];
      const isConstant = definition?.parent?.kind === 'const' && definition.node.id.type === 'Identifier';
      return isConstant ? stringsIn(definition.node.init, scope) : [];
    }
    default:
      return [];
  }
}

export const protocolNames = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const folder = path.join(import.meta.dirname, '../src/protocols');
    const protocols = readdirSync(folder).filter((name) => existsSync(path.join(folder, name, 'driver.ts')));
    const [own] = path.relative(folder, context.filename).split(path.sep);
    const forbidden = protocols.includes(own)
      ? protocols.filter((name) => name !== own)
      : [...protocols, ...KINDS];
    const check = (node, operands) => {
      const scope = context.sourceCode.getScope(node);
      const name = operands
        .flatMap((each) => stringsIn(each, scope))
        .find((each) => forbidden.includes(each));
      if (name)
        context.report({
          node,
          message: `do not test for '${name}': ask the partner's rules, or the driver`,
        });
    };
    return {
      'BinaryExpression[operator=/^[!=]==?$/]': (node) => check(node, [node.left, node.right]),
      SwitchCase: (node) => check(node, [node.test]),
      CallExpression(node) {
        const { object, property = node.callee } = node.callee;
        if (TESTS.test(property.name)) check(node, [object, ...node.arguments]);
      },
    };
  },
};

// The exports of a built checkout, with their types written out in full, so that no file or inner name counts.
// `f(0)` is a first parameter, `f()` a result, `a[]` an element, `a.*` any key and `P<0>` a type argument.
import ts from 'typescript';
import { literal, Surface } from './surface.js';

const { TypeFlags, SymbolFlags, SignatureKind } = ts;
const OPPOSITE = { in: 'out', out: 'in' };
const PRIMITIVES = [
  [TypeFlags.Any | TypeFlags.Unknown | TypeFlags.TypeParameter | TypeFlags.Void | TypeFlags.Never, 'any'],
  [TypeFlags.StringLike, 'string'],
  [TypeFlags.NumberLike, 'number'],
  [TypeFlags.BigIntLike, 'bigint'],
  [TypeFlags.Null, 'null'],
  [TypeFlags.Undefined, 'undefined'],
  [TypeFlags.NonPrimitive, 'object'],
];

const alternatives = (type) => (type.isUnion() ? type.types : [type]);
const isBuiltIn = ({ declarations = [] }) =>
  declarations.some((each) => /node_modules\/(typescript|@types)\//.test(each.getSourceFile().fileName));
const isOptional = ({ flags }) => Boolean(flags & SymbolFlags.Optional);
const isHidden = ({ name, valueDeclaration }) =>
  /^(#|__[@#]|prototype$)/.test(name) ||
  (valueDeclaration &&
    ts.getCombinedModifierFlags(valueDeclaration) & ts.ModifierFlags.NonPublicAccessibilityModifier);

const packageOf = (symbol) =>
  symbol?.declarations?.[0]
    ?.getSourceFile()
    .fileName.match(/node_modules\/(?!zod|typescript|@types)([^/]+)/)?.[1];

/** With `brief`, for a snapshot, a type that has been written out already shows only its own members. */
export function readTypes(entry, brief) {
  const options = { module: ts.ModuleKind.NodeNext, strict: true, types: ['node'], skipLibCheck: true };
  const program = ts.createProgram([entry], options);
  const checker = program.getTypeChecker();
  const surface = new Surface();
  const reached = { in: new Set(), out: new Set() };

  let inRepeat = false;

  function wordOf(type) {
    if (type.isStringLiteral() || type.isNumberLiteral()) return literal(type.value);
    if (type.flags & TypeFlags.BooleanLiteral) return checker.typeToString(type);
    return PRIMITIVES.find(([flags]) => type.flags & flags)?.[1] ?? packageOf(type.symbol);
  }

  function addSignatures(path, signatures, way, within) {
    for (const signature of signatures) {
      surface.add(path, 'function', ...(signature.typeParameters ?? []).map((_, index) => `<${index}>`));
      signature.parameters.forEach((parameter, index) => {
        const required = signatures.every(({ minArgumentCount }) => index < minArgumentCount);
        add(`${path}(${index})`, checker.getTypeOfSymbol(parameter), OPPOSITE[way], within, required);
      });
      add(`${path}()`, signature.getReturnType(), way, within);
    }
  }

  function addObject(path, type, siblings, way, within) {
    const members = checker.getPropertiesOfType(type).filter((member) => !isHidden(member));
    const [calls, constructors] = [SignatureKind.Call, SignatureKind.Construct].map((kind) =>
      checker.getSignaturesOfType(type, kind),
    );
    addSignatures(path, calls, way, within);
    addSignatures(`${path}.new`, constructors, way, within);
    if (calls.length + constructors.length > 0 && members.every(isBuiltIn)) return;
    surface.add(path, 'object');
    for (const { type: value } of checker.getIndexInfosOfType(type)) add(`${path}.*`, value, way, within);
    for (const member of members.filter((each) => !isBuiltIn(each))) {
      const required = siblings.every((sibling) => {
        const same = checker.getPropertyOfType(sibling, member.name);
        return same && !isOptional(same);
      });
      add(`${path}.${member.name}`, checker.getTypeOfSymbol(member), way, within, required);
    }
  }

  function add(path, whole, way, within, required = false) {
    surface.add(path, way, required && 'required');
    const objects = [];
    for (const type of alternatives(whole)) {
      const word = wordOf(type);
      if (word) surface.add(path, word);
      else if (checker.isArrayLikeType(type)) {
        surface.add(path, 'array');
        reached[way].add(type);
        if (!within.includes(type)) add(`${path}[]`, type.getNumberIndexType(), way, [...within, type]);
      } else if (type.symbol?.flags & (SymbolFlags.Interface | SymbolFlags.Class) && isBuiltIn(type.symbol)) {
        surface.add(path, type.symbol.name);
        if (checker.getPropertyOfType(type, 'byteLength')) continue;
        for (const [index, each] of (type.typeArguments ?? []).entries())
          add(`${path}<${index}>`, each, way, within);
      } else objects.push(type);
    }
    if (inRepeat && objects.some((type) => type.getCallSignatures().length === 0)) return;
    const outer = inRepeat;
    inRepeat ||= brief && objects.every((type) => reached[way].has(type));
    for (const type of objects) {
      // Users pass on the instances that they were given, and make none.
      const own = type.symbol?.flags & SymbolFlags.Class ? 'out' : way;
      reached[own].add(type);
      if (!within.includes(type)) addObject(path, type, objects, own, [...within, type]);
    }
    inRepeat = outer;
  }

  const exported = checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)))
    .map((symbol) => [symbol, symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol]);
  for (const [{ name, declarations }, symbol] of exported) {
    if (symbol.flags & SymbolFlags.Value && !declarations.some(ts.isTypeOnlyImportOrExportDeclaration))
      add(name, checker.getTypeOfSymbol(symbol), 'out', []);
  }
  for (const [{ name }, symbol] of exported.filter(([, { flags }]) => flags & SymbolFlags.Type)) {
    const type = checker.getDeclaredTypeOfSymbol(symbol);
    const ways = ['in', 'out'].filter((way) => alternatives(type).some((each) => reached[way].has(each)));
    for (const way of ways.length > 0 ? ways : ['out']) add(`type ${name}`, type, way, []);
  }
  return surface.toJSON();
}

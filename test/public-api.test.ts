// What the package publishes has to be kept for ever, so nothing may get there unnoticed.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { packageFile } from '../src/core/package.js';
import { DIST } from './support/cli.js';

const entry = path.join(DIST, 'src/index.d.ts');
const program = ts.createProgram([entry], { module: ts.ModuleKind.NodeNext, strict: true, types: ['node'] });
const checker = program.getTypeChecker();
const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)!)!);
const isOurs = ({ fileName }: ts.SourceFile) => path.resolve(fileName).startsWith(DIST);

const page = (name: string) => readFileSync(packageFile(`docs/${name}`), 'utf8');
const library = page('develop/library.md');

/** `buildAttach` is documented as the command `build-attach`. */
function wordsInCode(markdown: string): Set<string> {
  const code = (markdown.match(/```.*?```|`.*?`/gs) ?? []).join(' ');
  const camelCase = code.replace(/-([a-z])/g, (_, letter: string) => letter.toUpperCase());
  return new Set(`${code} ${camelCase}`.match(/\w+/g));
}

test('the library page names every export', () => {
  const words = wordsInCode(library);
  expect(exported.map(({ name }) => name)).toContain('startGateway');
  expect(exported.map(({ name }) => name).filter((name) => !words.has(name))).toEqual([]);
});

test('it, or a page that it links, names every member of an exported type', () => {
  const linked = library.match(/(?<=\]\()[\w./-]+\.md/g)!.map((link) => page(path.join('develop', link)));
  const words = wordsInCode([library, ...linked].join('\n'));
  const members = exported.flatMap((symbol) =>
    checker
      .getPropertiesOfType(checker.getDeclaredTypeOfSymbol(checker.getAliasedSymbol(symbol)))
      .filter(
        ({ name, declarations = [] }) =>
          name !== '#private' && declarations.every((each) => isOurs(each.getSourceFile())),
      )
      .map(({ name }) => ({ of: symbol.name, name })),
  );
  expect(members).toContainEqual({ of: 'Conversation', name: 'issueSignal' });
  expect(members.filter(({ name }) => !words.has(name))).toEqual([]);
});

test('the types compile without the members that are internal', () => {
  const faults = program
    .getSourceFiles()
    .filter(isOurs)
    .flatMap((file) => program.getSemanticDiagnostics(file));
  expect(faults.map(({ file, messageText }) => [file?.fileName, messageText])).toEqual([]);
});

// Reads the syntax alone, since a whole TypeScript program takes many seconds to build.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import * as library from '../host/index.js';
import { ROOT, scratch } from './support/cli.js';

const files = new Map();

function parse(path) {
  if (!files.has(path))
    files.set(path, ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest, true));
  return files.get(path);
}

/** The declaration that a name stands for in a file, through imports and re-exports. */
function declarationOf(name, file) {
  for (const statement of file.statements) {
    const named = ts.isVariableStatement(statement) ? statement.declarationList.declarations : [statement];
    const own = named.find((node) => node.name?.text === name);
    if (own) return own;
    const from = statement.moduleSpecifier?.text;
    const bindings = statement.exportClause ?? statement.importClause?.namedBindings;
    const binding = bindings?.elements?.find((element) => element.name.text === name);
    const exportsAll = ts.isExportDeclaration(statement) && !statement.exportClause;
    if (!from?.startsWith('.') || !(binding || exportsAll)) continue;
    const path = join(dirname(file.fileName), from.replace(/\.js$/, '.ts'));
    const found = declarationOf(binding?.propertyName?.text ?? name, parse(path));
    if (found) return found;
  }
  return undefined;
}

function fieldsOf(type) {
  if (!type) return [];
  if (ts.isTypeLiteralNode(type)) return [...type.members];
  if (ts.isIntersectionTypeNode(type)) return type.types.flatMap(fieldsOf);
  const declaration = declarationOf((type.typeName ?? type.expression)?.text ?? '', type.getSourceFile());
  if (!declaration?.members) return fieldsOf(declaration?.type);
  return [...declaration.members, ...(declaration.heritageClauses?.[0].types.flatMap(fieldsOf) ?? [])];
}

function hasComment(node) {
  return ts.getJSDocCommentsAndTags(node).some((doc) => doc.comment);
}

function exportsOf(index) {
  return parse(index).statements.flatMap(({ exportClause }) => exportClause.elements.map(({ name }) => name.text));
}

function gapsOf(index) {
  return exportsOf(index).flatMap((name) => {
    const declaration = declarationOf(name, parse(index));
    if (!declaration) return `${name}: no declaration found`;
    const callable = declaration.members?.find(ts.isConstructorDeclaration) ?? declaration;
    const tags = ts.getJSDocTags(callable).filter((tag) => ts.isJSDocParameterTag(tag) && tag.comment);
    const parameters = (callable.parameters ?? []).flatMap((parameter, position) => {
      const text = parameter.name.text ?? tags[position]?.name.text;
      const isOptions = /options|style|rates/i.test(`${text} ${parameter.type?.getText()}`);
      const tag = tags.find((each) => each.name.text === text);
      // A field is documented by its own comment, or by name in the text of its @param.
      const isDocumented = (field) => hasComment(field) || tag?.getText().includes(`\`${field.name.text}\``);
      const bare = (isOptions ? fieldsOf(parameter.type) : []).filter((field) => !isDocumented(field));
      return [
        ...(tag ? [] : [`${name}: no @param ${text ?? position}`]),
        ...bare.map((field) => `${name}: no comment on ${text}.${field.name.text}`),
      ];
    });
    return [...(hasComment(declaration) ? [] : [`${name}: no comment`]), ...parameters];
  });
}

it('documents every export, each of its parameters, and the fields of its options', () => {
  const index = join(ROOT, 'host/index.ts');
  expect(exportsOf(index)).toEqual(expect.arrayContaining(Object.keys(library)));
  expect(gapsOf(index)).toEqual([]);
});

it('finds each kind of gap', () => {
  const path = scratch({
    'index.ts': "export { f, C, type T } from './a.js';",
    'a.ts': `import type { Base } from './b.js';
      export type T = number;
      interface Options extends Base {
        /** Has one. */
        a: T;
      }
      /**
       * Has one.
       * @param options Has one.
       */
      export function f(x: T, options: Options) {}
      /** Has one. */
      export class C { constructor(y: T) {} }`,
    'b.ts': 'export interface Base { b: number }',
  });
  expect(gapsOf(path('index.ts'))).toEqual([
    'f: no @param x',
    'f: no comment on options.b',
    'C: no @param y',
    'T: no comment',
  ]);
});

it('lists every function and class in docs/library.md', () => {
  const page = readFileSync(join(ROOT, 'docs/library.md'), 'utf8');
  const callables = Object.keys(library).filter((name) => typeof library[name] === 'function');
  expect(callables.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});

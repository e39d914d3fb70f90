// Cuts a flat esbuild bundle back into its source modules, each a function that runs when one of its exports is first
// used. V8 spends nothing on a function that never runs, so a run pays only for the modules that it needs.
import ts from 'typescript';
import { namedNumbers } from './named-numbers.js';

/**
 * @typedef {object} Module
 * @property {string} path
 * @property {ts.Statement[]} statements
 * @property {string[]} exports
 * @property {number} number Its part's number, then its place in that part, as two fields of an export's number.
 */

/** An export's number has three fields: part, module and export. The launcher's `use` takes it apart. */
const FIELD_SIZE = 1024;
const PATH_COMMENT = /^\/\/ (\S+\.(?:[cm]?[jt]s|json))$/m;
const BUILTIN_IMPORT = /^var (\w+) = (?:__toESM\()?(require\("node:[\w/]+"\))(?:, 1\)|\))?;$/;

/**
 * @param {string} bundle Not minified, for then esbuild labels each module and never shadows a top-level name.
 * @param {(path: string) => number} partOf
 * @param {string} entry A top-level name.
 * @returns {{ parts: string[][], entry: number }} The functions of each part, which need `use` and `require`.
 */
export function lazyModules(bundle, partOf, entry) {
  const source = ts.createSourceFile('bundle.js', bundle, ts.ScriptTarget.Latest, true);
  const { modules, builtins } = divide(source);
  /** @type {Module[][]} */
  const parts = [];
  for (const module of modules) {
    const part = partOf(module.path);
    parts[part] ??= [];
    module.number = joinFields(part, parts[part].push(module) - 1);
  }
  const owners = new Map(modules.flatMap((module) => module.statements.flatMap(namesOf).map((name) => [name, module])));
  const numberOf = (/** @type {string} */ name) => {
    const { exports, number } = /** @type {Module} */ (owners.get(name));
    if (!exports.includes(name)) exports.push(name);
    return joinFields(number, exports.indexOf(name));
  };
  /** @type {(module: Module, name: string) => string | undefined} */
  const loaderOf = (module, name) =>
    builtins.get(name) ?? ((owners.get(name) ?? module) === module ? undefined : `use(${numberOf(name)})`);

  const numbers = namedNumbers(
    modules.flatMap(({ path, statements }) => (path.startsWith('packages/') ? statements : [])),
  );
  const entryNumber = numberOf(entry);
  const bodies = new Map(
    modules.map((module) => [module, withLazyImports(module, numbers, (name) => loaderOf(module, name))]),
  );
  for (const module of modules) refuseChangingExports(module);
  const asFunction = (/** @type {Module} */ module) =>
    `// ${module.path}\n() => {\n${bodies.get(module)}\nreturn [${module.exports}];\n}`;
  const functionsOf = (/** @type {Module[]} */ part = []) =>
    part.map((module) => (module.exports.length > 0 ? asFunction(module) : ''));
  return { parts: Array.from(parts, (part) => functionsOf(part)), entry: entryNumber };
}

/** @type {(high: number, low: number) => number} */
function joinFields(high, low) {
  if (low >= FIELD_SIZE) throw new Error(`a part holds ${FIELD_SIZE} modules at most, and a module as many exports`);
  return high * FIELD_SIZE + low;
}

/**
 * @param {ts.SourceFile} source
 * @returns {{ modules: Module[], builtins: Map<string, string> }} With the call that loads each import of Node's own.
 */
function divide(source) {
  /** @type {Map<string, Module>} */
  const modules = new Map();
  const builtins = new Map();
  let path = 'esbuild';
  for (const statement of source.statements) {
    path = PATH_COMMENT.exec(source.text.slice(statement.pos, statement.getStart()))?.[1] ?? path;
    const [, name, call] = BUILTIN_IMPORT.exec(statement.getText()) ?? [];
    if (name && !source.text.includes(`${name}.default`)) {
      builtins.set(name, call);
    } else {
      if (!modules.has(path)) modules.set(path, { path, statements: [], exports: [], number: 0 });
      modules.get(path)?.statements.push(statement);
    }
  }
  return { modules: [...modules.values()], builtins };
}

/**
 * @param {ts.Node} node
 * @returns {string[]} The names that it declares.
 */
function namesOf(node) {
  if (ts.isIdentifier(node)) return [node.text];
  if (ts.isVariableStatement(node)) return node.declarationList.declarations.flatMap(namesOf);
  if (ts.isObjectBindingPattern(node) || ts.isArrayBindingPattern(node)) return [...node.elements].flatMap(namesOf);
  const isNamed = ts.isVariableDeclaration(node) || ts.isBindingElement(node);
  return (isNamed || ts.isFunctionDeclaration(node) || ts.isClassDeclaration(node)) && node.name
    ? namesOf(node.name)
    : [];
}

/**
 * @param {ts.Node} node
 * @returns {ts.Identifier[]} The uses of variables in it, in order.
 */
function referencesIn(node) {
  /** @type {ts.Identifier[]} */
  const found = [];
  const visit = (/** @type {ts.Node} */ child) => {
    if (!ts.isIdentifier(child)) return void ts.forEachChild(child, visit);
    const { name, propertyName, label } = Object(child.parent);
    if (ts.isShorthandPropertyAssignment(child.parent) || ![name, propertyName, label].includes(child))
      found.push(child);
  };
  visit(node);
  return found;
}

/**
 * @param {Module} module
 * @param {Map<string, string>} numbers These are written out, which loads no module and is faster in cold code.
 * @param {(name: string) => string | undefined} loaderOf The expression that fetches a name, if it is an import.
 * @returns {string}
 */
function withLazyImports({ statements }, numbers, loaderOf) {
  const imports = new Set();
  const rewritten = statements.map((statement) => {
    const { text } = statement.getSourceFile();
    let result = '';
    let copied = statement.getStart();
    for (const reference of referencesIn(statement)) {
      const { parent, text: name } = reference;
      const isNumberInTable = ts.isPropertyAccessExpression(parent) && numbers.has(parent.getText());
      const replaced = isNumberInTable ? parent : reference;
      const number = numbers.get(replaced.getText());
      const loader = number === undefined && loaderOf(name);
      if (number === undefined && !loader) continue;
      if (loader) imports.add(name);
      const key = ts.isShorthandPropertyAssignment(parent) ? `${name}: ` : '';
      result += `${text.slice(copied, replaced.getStart())}${key}(${number ?? `${name} ??= ${loader}`})`;
      copied = replaced.end;
    }
    return result + text.slice(copied, statement.end);
  });
  return [...(imports.size > 0 ? [`var ${[...imports]};`] : []), ...rewritten].join('\n');
}

/**
 * An importer keeps the first value that it sees.
 * @param {Module} module
 * @returns {void}
 */
function refuseChangingExports({ path, statements, exports }) {
  const changed = statements.flatMap(referencesIn).find((use) => exports.includes(use.text) && isAssigned(use));
  if (changed) throw new Error(`${path} assigns to its export ${changed.text}, which importers would not see`);
}

/** @type {(reference: ts.Identifier) => boolean} */
function isAssigned(reference) {
  const { parent } = reference;
  const { FirstAssignment, LastAssignment, PlusPlusToken, MinusMinusToken } = ts.SyntaxKind;
  if (ts.isPrefixUnaryExpression(parent) || ts.isPostfixUnaryExpression(parent))
    return parent.operator === PlusPlusToken || parent.operator === MinusMinusToken;
  if (!ts.isBinaryExpression(parent) || parent.left !== reference) return false;
  return parent.operatorToken.kind >= FirstAssignment && parent.operatorToken.kind <= LastAssignment;
}

import ts from 'typescript';

/** @type {Partial<Record<string, (left: number, right: number) => number>>} */
const OPERATORS = {
  '+': (left, right) => left + right,
  '-': (left, right) => left - right,
  '*': (left, right) => left * right,
  '/': (left, right) => left / right,
  '**': (left, right) => left ** right,
  '<<': (left, right) => left << right,
  '|': (left, right) => left | right,
};

/**
 * Finds the numbers that our modules name, as in `PAGE_SIZE` and `Errno.ENOENT`. Only a constant starts with a capital.
 * @param {ts.Statement[]} statements
 * @returns {Map<string, string>} The literals, by the text that stands for them.
 */
export function namedNumbers(statements) {
  /** @type {Map<string, number>} */
  const numbers = new Map();

  /** @type {(node: ts.Expression) => number} NaN unless it is arithmetic on literals and earlier names. */
  const evaluate = (node) => {
    if (ts.isNumericLiteral(node)) return Number(node.text);
    if (ts.isParenthesizedExpression(node)) return evaluate(node.expression);
    if (ts.isPrefixUnaryExpression(node) && node.operator === ts.SyntaxKind.MinusToken) return -evaluate(node.operand);
    if (ts.isIdentifier(node) || ts.isPropertyAccessExpression(node)) return numbers.get(node.getText()) ?? Number.NaN;
    if (!ts.isBinaryExpression(node)) return Number.NaN;
    const [left, right] = [evaluate(node.left), evaluate(node.right)];
    const operate = OPERATORS[node.operatorToken.getText()];
    return operate && Number.isFinite(left + right) ? operate(left, right) : Number.NaN;
  };

  /** @type {(name: string, value: ts.Expression) => void} */
  const define = (name, value) => {
    if (!/^[A-Z]/.test(name)) return;
    const number = evaluate(value);
    if (Number.isFinite(number) && !Object.is(number, -0)) numbers.set(name, number);
    // A spread could replace a member.
    if (!ts.isObjectLiteralExpression(value) || !value.properties.every(ts.isPropertyAssignment)) return;
    for (const member of value.properties) define(`${name}.${member.name.getText()}`, member.initializer);
  };

  const declarations = statements.filter(ts.isVariableStatement).flatMap((each) => each.declarationList.declarations);
  for (const { name, initializer: value } of declarations) {
    if (!value) continue;
    if (!ts.isArrayBindingPattern(name) || !ts.isArrayLiteralExpression(value)) define(name.getText(), value);
    else if (name.elements.length === value.elements.length && !value.elements.some(ts.isSpreadElement))
      for (const [index, element] of name.elements.entries()) define(element.getText(), value.elements[index]);
  }
  return new Map([...numbers].map(([name, number]) => [name, String(number)]));
}

import ts from 'typescript';

/**
 * Finds the numbers that our modules name, as in `PAGE_SIZE` and `Errno.ENOENT`. Only a constant starts with a capital.
 * @param {ts.Statement[]} statements
 * @returns {Map<string, string>} The literals, by the text that stands for them.
 */
export function namedNumbers(statements) {
  const numbers = new Map();
  const declarations = statements.filter(ts.isVariableStatement).flatMap((each) => each.declarationList.declarations);
  for (const { name, initializer: value } of declarations) {
    if (!value || !/^[A-Z]/.test(name.getText())) continue;
    if (ts.isNumericLiteral(value)) numbers.set(name.getText(), value.text);
    // A spread could replace a member.
    if (!ts.isObjectLiteralExpression(value) || !value.properties.every(ts.isPropertyAssignment)) continue;
    for (const { name: key, initializer: member } of value.properties) {
      if (ts.isNumericLiteral(member)) numbers.set(`${name.getText()}.${key.getText()}`, member.text);
    }
  }
  return numbers;
}

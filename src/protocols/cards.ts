// Statements as the host's tools read them: 80-column cards.
export type Operands = Readonly<Record<string, string | number | undefined>>;

const OPERAND_COLUMN = 15;
const LAST_COLUMN = 71;

function listed(operands: Operands, write: (key: string, value: string | number) => string): string[] {
  return Object.entries(operands).flatMap(([key, value]) => (value === undefined ? [] : [write(key, value)]));
}

/** Puts as many words on each line as fit. Later lines are indented. */
function fill(head: string, words: readonly string[], gap: string, indent: number): string[] {
  const lines = [head + (words[0] ?? '')];
  for (const word of words.slice(1)) {
    const longer = `${lines.at(-1)}${gap}${word}`;
    if (longer.length < LAST_COLUMN) lines[lines.length - 1] = longer;
    else lines.push(' '.repeat(indent) + word);
  }
  return lines;
}

/** An assembler macro, as VTAM and IMS take them: continued by a mark in column 72, from column 16. */
export function macro(label: string, operation: string, operands: Operands | string = {}): string[] {
  const all = typeof operands === 'string' ? [operands] : listed(operands, (key, value) => `${key}=${value}`);
  const words = all.map((word, index) => (index < all.length - 1 ? `${word},` : word));
  const lines = fill(`${label.padEnd(8)} ${operation} `.padEnd(OPERAND_COLUMN), words, '', OPERAND_COLUMN);
  return lines.map((line, index) =>
    index < lines.length - 1 ? `${line.padEnd(LAST_COLUMN)}X` : line.trimEnd(),
  );
}

/** A DEFINE command for DFHCSDUP, which needs no continuation mark. */
export function csdDefine(attributes: Operands): string[] {
  const head = 'DEFINE ';
  return fill(
    head,
    listed(attributes, (key, value) => `${key}(${value})`),
    ' ',
    head.length,
  );
}

export function comment(text: string, mark = '*'): string[] {
  return fill('  ', text.split(' '), ' ', 2).map((line) => mark + line.slice(1));
}

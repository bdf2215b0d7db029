// Random copybooks with a value for each, written without the product's help.
import type { Dice } from './dice.js';

export interface Item {
  name: string;
  clauses: string;
  children: Item[];
  /** How an elementary item is stored. */
  form?: 'display' | 'packed' | 'binary' | 'native' | 'float';
  draw?: () => string | number;
  /** The entries that a table has, and the item that counts them. */
  count?: number;
  counter?: Item;
  /** A view of a REDEFINES that is not the one in use. */
  unused?: boolean;
}

const SIGNS = [
  '',
  '',
  'SIGN LEADING',
  'SIGN TRAILING',
  'SIGN LEADING SEPARATE',
  'TRAILING SEPARATE CHARACTER',
];
const LETTERS = "ABCXYZabcxyz0189 .,-/*&'";

/** Each has the digits before and after the point, and whether it shows a sign. */
const EDITED: [string, number, number, boolean][] = [
  ['ZZZ,ZZ9.99', 6, 2, false],
  ['ZZZ,ZZZ.ZZ', 6, 2, false],
  ['-Z(8)9.99', 9, 2, true],
  ['+9(10).99', 10, 2, true],
  ['Z(4)9-', 5, 0, true],
  ['$$$,$$9.99CR', 5, 2, true],
  ['$ZZ,ZZ9.99DB', 5, 2, true],
  ['**,**9.99', 5, 2, false],
  ['$**,***.**', 5, 2, false],
  ['--,---,--9.999', 7, 3, true],
  ['+++9', 3, 0, true],
  ['++++.++', 3, 2, true],
  ['99/99/9999', 8, 0, false],
  ['999B999', 6, 0, false],
  ['ZZ9V99', 3, 2, false],
  ['ZZ9.9 BLANK WHEN ZERO', 3, 1, false],
  ['9(4) BLANK WHEN ZERO', 4, 0, false],
];

/**
 * `portable` leaves out what GnuCOBOL 3.1 does unlike IBM: SYNC in a table or on eight-byte binary, P in packed (wrong digits) or binary (an endless loop),
 * COMP-5 under three digits, and a variable table that is in a table, beside a REDEFINES, or whose counter follows
 * another such table.
 */
export function randomRecord(dice: Dice, prefix: string, portable = false) {
  const { between, oneIn, pick } = dice;
  const leading: Item[] = [];
  let names = 0;
  const item = (clauses: string, rest: Partial<Item> = {}): Item => ({
    name: `${prefix}-${++names}`,
    clauses,
    children: [],
    ...rest,
  });
  const row = (length: number, from: string) => Array.from({ length }, () => pick([...from])).join('');

  /** `scale` is negative for trailing Ps. */
  const number = (digits: number, scale: number, signed: boolean) => () => {
    const stored = row(between(0, 3) ? between(0, digits) : digits, pick(['0123456789', '9', '09']));
    const whole = BigInt(`0${stored}${'0'.repeat(Math.max(0, -scale))}`);
    const sign = signed && whole > 0n && oneIn(2) ? '-' : '';
    if (scale <= 0) return digits - scale <= 15 ? Number(sign + whole) : sign + whole;
    const text = String(whole).padStart(scale + 1, '0');
    return `${sign}${text.slice(0, -scale)}.${text.slice(-scale)}`;
  };

  function fixedPoint(least: number, most: number, scalable = true) {
    const digits = between(least, oneIn(2) ? most : Math.min(most, 9));
    const signed = oneIn(2);
    const spare = scalable && oneIn(6) ? between(0, Math.min(3, most - digits)) : 0;
    const places = oneIn(2) ? 0 : between(0, digits);
    const nines = (count: number) => (count === 0 ? '' : count < 4 ? '9'.repeat(count) : `9(${count})`);
    const [body, scale] =
      spare === 0
        ? [`${nines(digits - places)}${places > 0 ? 'V' : ''}${nines(places)}`, places]
        : pick([
            [`${nines(digits)}P(${spare})`, -spare],
            [`VP(${spare})${nines(digits)}`, spare + digits],
          ] as const);
    return {
      picture: `PIC ${signed ? 'S' : ''}${body}`,
      digits,
      signed,
      draw: number(digits, scale, signed),
    };
  }

  function elementary(aligns: boolean): Item {
    const sync = aligns && oneIn(2) ? ' SYNC' : '';
    switch (
      pick(['text', 'text', 'zoned', 'zoned', 'packed', 'packed', 'binary', 'native', 'edited', 'float'])
    ) {
      case 'text': {
        const length = between(1, 20);
        const right = oneIn(5);
        const draw = () => {
          const text = row(between(0, length), LETTERS).trimEnd();
          return right && text ? text.padStart(length) : text;
        };
        return item(`PIC X(${length})${right ? ' JUSTIFIED RIGHT' : ''}`, { form: 'display', draw });
      }
      case 'zoned': {
        const { picture, signed, draw } = fixedPoint(1, 31);
        return item(`${picture} ${signed ? pick(SIGNS) : ''}`, { form: 'display', draw });
      }
      case 'packed': {
        const { picture, draw } = fixedPoint(1, 31, !portable);
        return item(`${picture} ${pick(['COMP-3', 'USAGE IS PACKED-DECIMAL'])}`, { form: 'packed', draw });
      }
      case 'binary': {
        const { picture, digits, draw } = fixedPoint(1, 18, !portable);
        const usage = pick(['COMP', 'BINARY', 'COMPUTATIONAL-4']);
        return item(`${picture} ${usage}${portable && digits > 9 ? '' : sync}`, { form: 'binary', draw });
      }
      case 'native': {
        const { picture, digits, draw } = fixedPoint(portable ? 3 : 1, 18, !portable);
        return item(`${picture} COMP-5${portable && digits > 9 ? '' : sync}`, { form: 'native', draw });
      }
      case 'edited': {
        const [picture, before, after, signed] = pick(EDITED);
        return item(`PIC ${picture}`, { form: 'display', draw: number(before + after, after, signed) });
      }
      default:
        // Zero is the one value that hexadecimal and IEEE floating point spell alike.
        return item(pick(['COMP-1', 'COMP-2']) + sync, { form: 'float', draw: () => 0 });
    }
  }

  interface Where {
    depth: number;
    aligns: boolean;
    varies: boolean;
  }

  function member(where: Where): Item {
    if (where.depth >= 4 || !oneIn(3)) return elementary(where.aligns);
    return item('', { children: members({ ...where, depth: where.depth + 1 }) });
  }

  function table(where: Where): Item[] {
    const most = between(1, 4);
    const entry = member({ ...where, aligns: where.aligns && !portable, varies: where.varies && !portable });
    if (!where.varies || oneIn(2)) {
      return [{ ...entry, clauses: `${entry.clauses} OCCURS ${most}`, count: most }];
    }
    const count = between(0, most);
    const [usage, form] = pick([
      ['', 'display'],
      ['COMP', 'binary'],
      ['COMP-3', 'packed'],
    ] as const);
    const counter = item(`PIC 9(3) ${usage}`, { form, draw: () => count });
    const clauses = `${entry.clauses} OCCURS 0 TO ${most} DEPENDING ON ${counter.name}`;
    if (portable) leading.push(counter);
    return [...(portable ? [] : [counter]), { ...entry, clauses, count, counter }];
  }

  function area(where: Where): Item[] {
    const views = Array.from({ length: between(2, 3) }, () =>
      member({ ...where, aligns: false, varies: false }),
    );
    const used = pick(views);
    return views.map((view, index) => ({
      ...view,
      clauses: index === 0 ? view.clauses : `REDEFINES ${views[0]?.name} ${view.clauses}`,
      unused: view !== used,
    }));
  }

  function members(where: Where): Item[] {
    return Array.from({ length: between(1, where.depth === 1 ? 8 : 3) }).flatMap(() =>
      oneIn(5) ? table(where) : oneIn(7) && !(portable && varies) ? area(where) : [member(where)],
    );
  }

  const varies = oneIn(2);
  const body = members({ depth: 1, aligns: !varies, varies });
  const root = item('', {
    children: [...leading, ...body, ...(portable && varies ? [elementary(false)] : [])],
  });
  return { root, varies, copybook: entries(root, 1).join('\n'), value: valueOf(root) };
}

function entries({ name, clauses, children }: Item, level: number): string[] {
  const entry = `${String(level).padStart(2, '0')} ${name} ${clauses}`.trimEnd();
  return [`${entry}.`, ...children.flatMap((child) => entries(child, level + 4))];
}

function valueOf(item: Item): any {
  const one = () =>
    item.draw?.() ??
    Object.fromEntries(
      item.children.filter(({ unused }) => !unused).map((child) => [child.name, valueOf(child)]),
    );
  return item.count === undefined ? one() : Array.from({ length: item.count }, one);
}

// Types for settings as a program writes them. They catch a misspelt key or a wrong type, and leave the rest to
// the check at load: TypeScript widens the values of a variable, so it cannot know which protocol a system has.

type KeysOf<Union> = Union extends unknown ? keyof Union : never;
type ValueIn<Union, Key> = Union extends unknown ? Union[Key & keyof Union] : never;

/** `string & {}` takes any text and keeps the known words for an editor to offer. */
type Widened<Value> = Value extends string
  ? Value | (string & {})
  : Value extends number
    ? number
    : Value extends readonly (infer Item)[]
      ? readonly (Widened<Item> | undefined)[]
      : Value extends object
        ? Written<Value>
        : Value;

/** The keys of all the alternatives. Each is optional, since `process.env.NAME` may be undefined to the compiler. */
export type Written<Input> = { [Key in KeysOf<Input>]?: Widened<ValueIn<Input, Key>> | undefined };

/**
 * Any object. Unlike `object` alone, it leaves the compiler checking a literal against the rest of its union. It
 * is there for a value of an interface or of `Record<string, unknown>`, which no record type would take.
 */
type AnyObject = object & Pick<typeof Object.prototype, 'valueOf'>;

export type ByName<Entry> = Record<string, Entry> | AnyObject | null;

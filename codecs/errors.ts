interface CodecFault {
  /** Where in the input the fault lies. */
  offset?: number;
  /** The field or option at fault. */
  field?: string;
  /** The SNA sense code that answers this fault, as eight hex digits. */
  sense?: string;
}

/** Input that a codec cannot take. The message names the cause and never quotes business data. */
export class CodecError extends Error {
  override readonly name: string = 'CodecError';
  readonly offset?: number;
  readonly field?: string;
  /** @internal */
  readonly sense?: string;

  constructor(
    /** @internal */
    readonly reason: string,
    { offset, field, sense }: CodecFault = {},
  ) {
    super(
      `${field === undefined ? '' : `${field}: `}${reason}${offset === undefined ? '' : ` at byte ${offset}`}`,
    );
    this.offset = offset;
    this.field = field;
    this.sense = sense;
  }
}

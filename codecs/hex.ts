// Upper-case hex, as IBM's manuals and traces print it.

export function toHex(bytes: Buffer): string {
  return bytes.toString('hex').toUpperCase();
}

export function hexOf(value: number, digits: number): string {
  return value.toString(16).toUpperCase().padStart(digits, '0');
}

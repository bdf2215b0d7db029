/** `S001` and on, or `R001` and on for recoverable sessions. Logs are kept under these names. */
export function sessionNames(count: number, recoverable: boolean): string[] {
  const letter = recoverable ? 'R' : 'S';
  return Array.from({ length: count }, (_, index) => letter + String(index + 1).padStart(3, '0'));
}

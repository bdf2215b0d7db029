/** Thrown by a program to end abnormally with its own code. */
export class Abend extends Error {
  override readonly name: string = 'Abend';

  constructor(readonly code: string) {
    super(code);
  }
}

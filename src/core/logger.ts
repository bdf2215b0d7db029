type LogLine = (facts: object, message: string) => void;

/** The part of pino that we use. Message data and passwords never go into it. */
export interface Logger {
  debug: LogLine;
  info: LogLine;
  warn: LogLine;
  error: LogLine;
}

const ignore: LogLine = () => undefined;

export const silentLogger: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };

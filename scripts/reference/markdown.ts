export const code = (text: string): string => `\`${text}\``;

/** A description, which is plain text without a full stop, as a sentence of Markdown. */
export const sentence = (text: string): string => `${text.replace(/[*<]/g, '\\$&')}.`;

/** What this process could not write, and went on without. A capture's lines are its packets. */
export const lostLines = { stderr: 0, audit: 0, capture: 0 };

import { test } from 'vitest';
import vectors from '../../fixtures/wire/vectors.json' with { type: 'json' };
import { checkVector } from '../support/wire-vectors.js';

test.each(vectors)('$id, laid out from the documents, parses and builds back', checkVector);

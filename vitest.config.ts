import { defineConfig } from 'vitest/config';

// Generous: the limits catch a hang, and no test measures speed.
const limits = { testTimeout: 60_000, hookTimeout: 60_000 };

export default defineConfig({
  test: {
    projects: [
      { test: { ...limits, name: 'own', include: ['test/**/*.test.ts'], exclude: ['test/external/**'] } },
      { test: { ...limits, name: 'external', include: ['test/external/**/*.test.ts'] } },
    ],
  },
});

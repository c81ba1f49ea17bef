import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import vue from 'eslint-plugin-vue';
import globals from 'globals';
import ts from 'typescript-eslint';

// Top to bottom: a folder imports only from the folders after it. See docs/architecture.md.
const layers = [
  'cli',
  'client',
  'openapi',
  'audit',
  'access',
  'auth',
  'http',
  'orms',
  'schemes',
  'vault',
  'dto',
  'grants',
  'stores',
  'ciphers',
  'advice',
];

// The client runs in browsers.
const serverOnly = ['openapi', 'audit', 'access', 'auth', 'http', 'orms', 'vault', 'stores'];

const layerRules = layers.map((layer, index) => {
  const isClient = layer === 'client';
  const folders = [...layers.slice(0, index), ...(isClient ? serverOnly : [])];
  const upwards = `(\\.\\.?/)*\\.\\./(index\\.js|(${folders.join('|')})/)`;
  const regex = `^(${upwards}|koa-field-crypt${isClient ? '|node:' : ''})`;
  const message = 'Imports point down the layout in docs/architecture.md.';
  return {
    files: [`src/${layer}/**`],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex, message }] }],
      'no-restricted-syntax': [
        'error',
        {
          selector:
            ':matches(ImportExpression, TSImportType) Literal[value=/^(\\.|koa-field-crypt)/]',
          message: 'Use a static import, whose place in the layout the linter can check.',
        },
      ],
    },
  };
});

export default defineConfig(
  { ignores: ['**/dist/', '**/.tmp/', 'examples/registry/data/'] },
  js.configs.recommended,
  ts.configs.recommended,
  vue.configs['flat/essential'],
  {
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }] },
  },
  {
    files: ['**/*.vue'],
    languageOptions: { globals: globals.browser, parserOptions: { parser: ts.parser } },
  },
  {
    files: ['src/**/*.ts'],
    languageOptions: { parserOptions: { project: './tsconfig.build.json' } },
    rules: {
      // A decorator reads `arguments` to notice that it was written without parentheses.
      'prefer-rest-params': 'off',
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
    },
  },
  {
    files: ['src/errors.ts', 'src/warnings.ts', 'src/detached.ts'],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex: '^\\.(?!/detached\\.js$)' }] }],
    },
  },
  layerRules,
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
);

const js = require('@eslint/js');
const globals = require('globals');

const inBrowser = ['**/static/**', '**/web-shop/**'];

module.exports = [
  js.configs.recommended,
  { rules: { eqeqeq: ['error', 'smart'], 'no-var': 'error', 'prefer-const': 'error' } },
  { files: inBrowser, languageOptions: { globals: globals.browser } },
  { ignores: inBrowser, languageOptions: { globals: globals.node } },
];

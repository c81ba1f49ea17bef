// Packages that few apps use. Their callers are synchronous, so `import()` cannot serve; a literal
// `require` loads at the first call, and bundlers still find it.
/* eslint-disable @typescript-eslint/no-require-imports */
module.exports = {
  iconv: () => require('iconv-lite'),
  otpauth: () => require('otpauth'),
};

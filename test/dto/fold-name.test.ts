import { expect, test } from 'vitest';
import { foldName } from '../../src/dto/fold-name.js';

test.each([
  ['idCard', 'idcard'],
  ['_ID-CARD_', 'idcard'],
  ['u.id_card', 'u.idcard'],
  ['身份_证\ud800', '身份证\ud800'],
  ['A_'.repeat(100), 'a'.repeat(100)],
])('%s folds the same way each time', (name, folded) => {
  expect([foldName(name), foldName(name)]).toEqual([folded, folded]);
});

import { describe, expect, test } from 'vitest';
import { smartAdmin } from '../../examples/peers/smart-admin.js';
import { yudao } from '../../examples/peers/yudao.js';
import { authOptions, open } from './sample.js';

const options = { auth: authOptions(), menus: async () => [] };
const keys = { requestKey: '0'.repeat(32), responseKey: '1'.repeat(32) };

describe.each([
  ['yudao', (origins) => yudao({ ...options, ...keys, origins }), 401],
  ['SmartAdmin', (origins) => smartAdmin({ ...options, key: 'made-up-key-0001', origins }), 30007],
])('%s', (_name, recipe, notLoggedIn) => {
  test.each([
    [undefined, 'http://127.0.0.1:5173', true],
    [undefined, 'http://localhost.example.test', false],
    [undefined, 'null', false],
    [['https://admin.example.test'], 'https://admin.example.test', true],
    [['https://admin.example.test'], 'https://admin.example', false],
    [['https://admin.example.test'], 'http://localhost', false],
  ])('with the origins %j, may a page at %s call? %s', async (origins, origin, isAllowed) => {
    const { http } = await open(recipe(origins), { origin });
    const outcome = await http.get('/private').then(
      ({ data }) => data.code,
      (error) => error.message,
    );
    expect(outcome).toBe(isAllowed ? notLoggedIn : 'Blocked by CORS');
  });
});

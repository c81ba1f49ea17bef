// What every recipe's test shares: made-up users and menus, and axios as the pages set it up.
import axios from 'axios';
import { expect } from 'vitest';
import { serve } from '../support/serve.js';

export { authOptions, PASSWORD } from './users.js';

export const CUSTOMER = { name: '示例', phone: '13800000001' };

export const solve = (dataUrl) => atob(/^data:image\/\w+;base64,([\w+/=]+)$/.exec(dataUrl)![1]!);

/** A directory with a page and its button, and a page that nobody here may see. */
export const menuRows = (path, component) => async (): Promise<any[]> => [
  { id: 1, type: 'directory', title: '客户管理', path: '/crm' },
  {
    ...{ id: 2, parentId: 1, type: 'menu', title: '客户', name: 'Customer', path, component },
    permission: 'crm:customer:list',
  },
  { id: 3, parentId: 2, type: 'button', title: '新增', permission: 'crm:customer:add' },
  { id: 4, parentId: 1, type: 'menu', title: '日志', path: 'log', permission: 'log:list' },
];

/** Pages with no name, with one path, or with one name; and a link. */
export const awkwardRows = async (): Promise<any[]> => [
  { id: 1, type: 'directory', title: '客户', path: '/crm' },
  { id: 2, parentId: 1, type: 'menu', title: '列表', path: 'list', component: 'crm/list' },
  { id: 3, parentId: 1, type: 'menu', title: '报表', path: 'a', component: 'a', name: 'Report' },
  { id: 4, type: 'directory', title: '库存', path: '/erp' },
  { id: 5, parentId: 4, type: 'menu', title: '列表', path: 'list', component: 'erp/list' },
  { id: 6, parentId: 4, type: 'menu', title: '报表', path: 'b', component: 'b', name: 'Report' },
  { id: 7, type: 'menu', title: '手册', path: 'https://example.test/manual' },
];

export const flatten = (tree) => tree.flatMap((item) => [item, ...flatten(item.children ?? [])]);

/** The routes that vue-router still has once all are added: the last of each name. */
export const keptByRouter = (routes, nameOf = (route) => route.name) =>
  routes.filter(
    (route, index) =>
      !nameOf(route) || routes.slice(index + 1).every((later) => nameOf(later) !== nameOf(route)),
  );

/** Makes the calls of a page's frame, given as `{ 'GET /path': data }`. Another code shows an error. */
export async function loadFrame(http, code, calls) {
  for (const [call, data] of Object.entries(calls)) {
    const [method, url] = call.split(' ');
    const { data: answer } = await http({ method, url, ...(method === 'POST' && { data: {} }) });
    expect({ call, code: answer.code, data: answer.data }).toEqual({ call, code, data });
  }
}

/** Like the pages, it rejects any HTTP status but 2xx. */
export const browser = (baseURL) =>
  axios.create({
    baseURL,
    proxy: false,
    headers: { 'Content-Type': 'application/json;charset=utf-8' },
  });

/** Holds `http` to what a browser lets a page at `origin` send to another origin, and read. */
function fromOrigin(http, origin) {
  const listed = (headers, name) => (headers[name] ?? '').toLowerCase().split(/\s*,\s*/);
  const refuseUnless = (isAllowed) => {
    if (!isAllowed) throw new Error('Blocked by CORS');
  };
  http.interceptors.request.use(async (config) => {
    const names = Object.keys(config.headers.toJSON()).map((name) => name.toLowerCase());
    const { headers } = await browser(config.baseURL).options(config.url, {
      headers: {
        Origin: origin,
        'Access-Control-Request-Method': config.method.toUpperCase(),
        'Access-Control-Request-Headers': names.join(),
      },
    });
    refuseUnless(headers['access-control-allow-origin'] === origin);
    const allowed = listed(headers, 'access-control-allow-headers');
    refuseUnless(names.every((name) => allowed.includes(name)));
    config.headers.Origin = origin;
    return config;
  });
  http.interceptors.response.use(({ headers, data }) => {
    refuseUnless(headers['access-control-allow-origin'] === origin);
    const exposed = listed(headers, 'access-control-expose-headers');
    return { data, headers: Object.fromEntries(exposed.map((name) => [name, headers[name]])) };
  });
  return http;
}

/** With `origin`, the page is served from there, and not through a proxy beside its API. */
export async function open(recipe, { prefix = '', origin = '' } = {}) {
  const { url, errors } = await serve(recipe.middleware);
  const http = browser(url + prefix);
  return { http: origin ? fromOrigin(http, origin) : http, errors, auth: recipe.auth };
}

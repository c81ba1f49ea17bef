/** This service's own error codes, beside those of the library. */
export const REFUSALS = {
  USERNAME_TAKEN: { en: 'This username is taken', zh: '该用户名已被使用' },
  ID_CARD_TAKEN: { en: 'A resident has this ID number already', zh: '该身份证号已登记' },
  ROLE_TAKEN: { en: 'A role has this name already', zh: '该角色标识已存在' },
  EDIT_CONFLICT: {
    en: 'Someone has changed this record meanwhile, so nothing was saved',
    zh: '该记录已被他人修改，本次未保存',
  },
  ALREADY_SAVED: {
    en: 'An earlier try was saved, without what you have changed since. Cancel, and edit the saved entry',
    zh: '之前的一次提交已保存，但不含此后的修改。请取消，再编辑已保存的记录',
  },
  STILL_SAVING: {
    en: 'The first try is still being saved; try again shortly',
    zh: '上一次提交仍在保存，请稍后重试',
  },
  LAST_ADMINISTRATOR: {
    en: 'One active administrator must remain',
    zh: '必须保留一名启用的管理员',
  },
  ROLE_BUILT_IN: { en: 'The built-in role cannot be changed', zh: '内置角色不能修改' },
  ROLE_IN_USE: { en: 'Users still have this role', zh: '仍有用户拥有该角色' },
  AUTHENTICATOR_IN_USE: {
    en: 'You have an authenticator already; an administrator can reset it',
    zh: '您已绑定身份验证器，如需更换请联系管理员重置',
  },
  VAULT_KEY_NEEDED: {
    en: 'The server needs a VAULT_KEY before it can store this; tell its operator',
    zh: '服务器尚未配置 VAULT_KEY，无法保存，请联系运维人员',
  },
  MENU_IN_USE: { en: 'Move or delete the entries below it first', zh: '请先移走或删除下级菜单' },
  MENU_NEEDED: {
    en: 'The screens for menus and URL rules must stay in the menu',
    zh: '菜单管理和 URL 规则必须保留在菜单中',
  },
};

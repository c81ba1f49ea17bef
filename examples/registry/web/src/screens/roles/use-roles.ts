import { computed } from 'vue';
import { neededFor } from '../../../../shared/permissions.js';
import type { Role } from '../../../../shared/roles.js';
import { permissionTitle, t, titleOf } from '../../language.js';
import { useLoading } from '../../loading.js';
import { api } from '../../session.js';

/** Why the role cannot work by itself. It is no refusal: a user's other role may give the rest. */
export function warningsOf({ permissions }: Role): string[] {
  if (permissions.length === 0) return [t.value.roles.empty];
  return permissions.flatMap((permission) => {
    const lacking = neededFor(permission).filter((needed) => !permissions.includes(needed));
    const needed = lacking.map(permissionTitle).join(t.value.comma);
    return needed ? t.value.roles.needs(permissionTitle(permission), needed) : [];
  });
}

/** Loads the roles, for each screen that names them. */
export function useRoles() {
  const roles = useLoading(() => api.get<Role[]>('/roles'));
  const roleChoices = computed(() =>
    (roles.data ?? []).map((role) => ({ value: role.name, label: titleOf(role) })),
  );
  const roleTitle = (name: string): string =>
    roleChoices.value.find(({ value }) => value === name)?.label ?? name;
  return { roles, roleChoices, roleTitle };
}

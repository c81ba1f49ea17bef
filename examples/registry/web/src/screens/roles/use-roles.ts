import { computed } from 'vue';
import type { Role } from '../../../../shared/roles.js';
import { titleOf } from '../../language.js';
import { useLoading } from '../../loading.js';
import { api } from '../../session.js';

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

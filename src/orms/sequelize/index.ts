// The entry point koa-field-crypt/sequelize. It reaches Sequelize through the instance that it is
// given, and so works with whichever copy made that.
import { configError } from '../../errors.js';
import type { Vault } from '../../vault/types.js';
import type { Untyped } from '../attach.js';
import { searchConditions } from '../conditions.js';
import { reseal } from '../reseal.js';
import { checkArguments, checkTables, requireTable } from '../sealed-table.js';
import type { SealedEntities, UseVaultOptions } from '../types.js';
import { databaseOf } from './database.js';
import { Models } from './models.js';
import { attachQueries } from './queries.js';

export type { ResealOptions, ResealReport, SealedEntities, UseVaultOptions } from '../types.js';

const taken = new WeakSet<object>();

/** From now on, each `@Sealed` column of the models gets ciphertext, or the call throws. */
export async function useVault(
  sequelize: { getQueryInterface(): object },
  vault: Vault,
  options: UseVaultOptions = {},
): Promise<SealedEntities> {
  if (typeof sequelize?.getQueryInterface !== 'function') {
    throw configError('useVault: expected an instance of Sequelize first');
  }
  checkArguments(vault, options);
  if (taken.has(sequelize)) throw configError('useVault: this Sequelize has a vault already');
  const { version = '' } = (sequelize as Untyped).Sequelize ?? {};
  if (!version.startsWith('6.')) throw configError('useVault: expected Sequelize 6');
  const models = new Models(sequelize, vault, options);
  checkTables(models.tables(), options);
  attachQueries(sequelize.getQueryInterface(), models);
  taken.add(sequelize);

  const tableOf = (method: string, model: Untyped) =>
    requireTable(method, model?.sequelize === sequelize ? models.tableOf(model) : undefined);
  return {
    where: async (model, conditions) => searchConditions(tableOf('where', model), conditions),
    reseal: async (model: Untyped, pass) =>
      reseal(tableOf('reseal', model), databaseOf(sequelize, model.getTableName()), pass),
  };
}

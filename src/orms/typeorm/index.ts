// The entry point koa-field-crypt/typeorm. It reaches TypeORM through the data source that it is
// given, and so works with whichever copy made that.
import { configError } from '../../errors.js';
import type { Vault } from '../../vault/types.js';
import { type Untyped, wrap } from '../attach.js';
import { searchConditions } from '../conditions.js';
import { reseal } from '../reseal.js';
import { checkArguments, requireTable } from '../sealed-table.js';
import type { SealedEntities, UseVaultOptions } from '../types.js';
import { attachConditions } from './conditions.js';
import { attachDeferred } from './deferred.js';
import { attachManager } from './manager.js';
import { attachReads } from './reads.js';
import { bindSource, sourceOf } from './source.js';
import { attachWrites } from './writes.js';

export type { ResealOptions, ResealReport, SealedEntities, UseVaultOptions } from '../types.js';

const taken = new WeakSet<object>();

/** From now on, each `@Sealed` column of the data source gets ciphertext, or the call throws. */
export async function useVault(
  dataSource: { readonly isInitialized: boolean; createQueryRunner(): unknown },
  vault: Vault,
  options: UseVaultOptions = {},
): Promise<SealedEntities> {
  if (typeof dataSource?.createQueryRunner !== 'function') {
    throw configError("useVault: expected TypeORM's DataSource first");
  }
  checkArguments(vault, options);
  if (taken.has(dataSource)) throw configError('useVault: this data source has a vault already');
  const orm: Untyped = dataSource;
  if (dataSource.isInitialized) await attach(orm, vault, options);
  taken.add(dataSource);
  // Each initialize() builds the entities' metadata anew, and then runs the migrations.
  wrap(orm, 'buildMetadatas', async (_, build) => {
    await build();
    await attach(orm, vault, options);
  });

  const tableOf = (method: string, entity: unknown) =>
    requireTable(
      method,
      orm.hasMetadata(entity) ? sourceOf(orm)?.tableOf(orm.getMetadata(entity)) : undefined,
    );
  return {
    where: async (entity, conditions) => searchConditions(tableOf('where', entity), conditions),
    reseal: async (entity, pass) =>
      reseal(tableOf('reseal', entity), sourceOf(orm)!.databaseOf(orm.getMetadata(entity)), pass),
  };
}

async function attach(dataSource: Untyped, vault: Vault, options: UseVaultOptions): Promise<void> {
  const classOf = (kind: string): object =>
    Object.getPrototypeOf(dataSource.createQueryBuilder()[kind]());
  const [select, insert, update] = [classOf('select'), classOf('insert'), classOf('update')];
  const runner = dataSource.createQueryRunner();
  attachDeferred(Object.getPrototypeOf(runner));
  await runner.release();
  attachConditions(select, insert, [update, classOf('delete'), classOf('softDelete')]);
  attachReads(select);
  attachWrites(insert, update);
  attachManager(Object.getPrototypeOf(dataSource.manager));
  await bindSource(dataSource, vault, options);
}

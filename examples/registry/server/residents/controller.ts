import type { Context } from 'koa';
import {
  Controller,
  DecryptMethod,
  Delete,
  EncryptMethod,
  FieldCryptError,
  Get,
  hasPermission,
  Post,
  Put,
  RequirePermission,
  RequireRecentLogin,
} from 'koa-field-crypt';
import { type Page, page } from '../../shared/paging.js';
import { REVEAL } from '../../shared/permissions.js';
import {
  NewResident,
  Resident,
  ResidentChange,
  ResidentQuery,
  RevealQuery,
} from '../../shared/residents.js';
import { ID } from '../../shared/validators.js';
import type { Database } from '../database/tables.js';
import { param } from '../http/params.js';
import { PURPOSE } from '../log/entries.js';
import type { Trail } from '../log/trail.js';
import { type Sealing, sendable } from '../vault/sealing.js';
import { deleteResident, insertResident, readResident, updateResident } from './queries.js';
import { searchResidents } from './search.js';

const WHOLE = { unmask: ['idCard', 'phone', 'address', 'contacts.name', 'contacts.phone'] };

/**
 * Every route but `reveal` answers with masks. A search hit, or "this ID number is taken", would
 * confirm a guess at a masked value. So a caller who may not reveal searches names only, and can
 * neither add a resident nor set an ID number.
 */
@Controller('/api/residents')
@RequirePermission('resident:view')
export class ResidentController {
  constructor(
    private readonly db: Database,
    private readonly sealing: Sealing,
    private readonly trail: Trail,
  ) {}

  @Get()
  @DecryptMethod(ResidentQuery)
  @EncryptMethod(page(Resident))
  async search(query: ResidentQuery, ctx: Context): Promise<Page<object>> {
    const searcher = {
      seesAll: hasPermission(ctx.state.user, REVEAL),
      isWaiting: () => ctx.writable,
    };
    const { total, records } = await searchResidents(this.db, this.sealing, query, searcher);
    return { total, records: records.map(sendable) };
  }

  @Get('/:id')
  @EncryptMethod(Resident)
  async read(_: unknown, ctx: Context): Promise<object> {
    return sendable(await readResident(this.db, this.sealing, param(ctx, 'id', ID)));
  }

  /** The library records the disclosure, and sends nothing unless that is stored. */
  @Get('/:id/whole')
  @RequirePermission(REVEAL)
  @RequireRecentLogin()
  @DecryptMethod(RevealQuery)
  @EncryptMethod(Resident, WHOLE)
  async reveal({ purpose }: RevealQuery, ctx: Context): Promise<object> {
    const resident = await readResident(this.db, this.sealing, param(ctx, 'id', ID));
    await this.trail.audit.write(ctx, PURPOSE, { id: resident.id, reason: purpose });
    return sendable(resident);
  }

  @Post()
  @RequirePermission({ all: ['resident:create', REVEAL] })
  @DecryptMethod(NewResident)
  @EncryptMethod(Resident)
  async create(given: NewResident, ctx: Context): Promise<object> {
    const resident = await this.db
      .transaction()
      .execute((trx) => insertResident(trx, this.sealing, given));
    await this.trail.record(ctx, 'resident.create', { id: resident.id });
    ctx.status = 201;
    return sendable(resident);
  }

  @Put('/:id')
  @RequirePermission('resident:edit')
  @DecryptMethod(ResidentChange)
  @EncryptMethod(Resident)
  async update(change: ResidentChange, ctx: Context): Promise<object> {
    if (change.idCard !== undefined && !hasPermission(ctx.state.user, REVEAL)) {
      throw new FieldCryptError('FORBIDDEN');
    }
    const id = param(ctx, 'id', ID);
    const { resident, changed } = await this.db
      .transaction()
      .execute((trx) => updateResident(trx, this.sealing, id, change));
    await this.trail.record(ctx, 'resident.edit', { id, changed });
    return sendable(resident);
  }

  @Delete('/:id')
  @RequirePermission('resident:delete')
  async remove(_: unknown, ctx: Context): Promise<void> {
    const id = param(ctx, 'id', ID);
    await deleteResident(this.db, id);
    await this.trail.record(ctx, 'resident.delete', { id });
  }
}

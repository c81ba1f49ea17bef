// The sealed tables. The `@Sealed` marks in `shared/` say which of a resident's columns are.
import { createVault, type Dto } from 'koa-field-crypt';
import { Contact, Resident } from '../../shared/residents.js';
import { fingerprint, type VaultKeys } from './keys.js';

/** The key id of a row that is not sealed. */
export const CLEAR = 'clear';

interface SealedTable {
  seal<Row extends object>(rows: Row[]): Promise<Row[]>;
  open<Row extends object>(rows: Row[], options?: { unreadable(): undefined }): Promise<Row[]>;
  lookup(index: string, text: string): Promise<string[]>;
}

export interface Sealing {
  /** What a row that is written now has in `keyId`: its vault key's and index key's fingerprints. */
  keyId: string;
  residents: SealedTable;
  contacts: SealedTable;
  numbers: SealedTable;
  authenticators: SealedTable;
}

/**
 * `seal` refuses text that has the form of a sealed value, and one such address would stop an
 * upgrade for good. So it is sealed inside a list. No other field is long and free enough.
 */
function takingAnyAddress(table: SealedTable): SealedTable {
  const wrap = <Row extends object>(row: Row): Row =>
    'address' in row && String(row.address).startsWith('fv1.')
      ? { ...row, address: [row.address] }
      : row;
  const unwrap = <Row extends object>(row: Row): Row =>
    'address' in row && Array.isArray(row.address) ? { ...row, address: row.address[0] } : row;
  return {
    seal: (rows) => table.seal(rows.map(wrap)),
    open: async (rows, options) => (await table.open(rows, options)).map(unwrap),
    lookup: table.lookup,
  };
}

/** Nor would the library send such an address as text: it would take it for one left unopened. */
export function sendable(resident: Resident): object {
  const { address } = resident;
  return address?.startsWith('fv1.')
    ? { ...resident, address: { toJSON: () => address } }
    : resident;
}

/**
 * To the vault, a value that names an unknown key is a missing key, which fails the whole call.
 * The start has checked that no key is missing, so here it is damage like any other.
 */
function doubtingKeyIds(table: SealedTable, keyIds: string[]): SealedTable {
  // No column in clear is as long as this.
  const doubted = (value: unknown): unknown => {
    const keyId = /^fv1\.([\w-]+)\.[\w-]{64}/.exec(String(value))?.[1];
    return keyId && !keyIds.includes(keyId) ? 'fv1.' : value;
  };
  const checked = <Row extends object>(row: Row): Row =>
    Object.fromEntries(Object.entries(row).map(([name, value]) => [name, doubted(value)])) as Row;
  return {
    ...table,
    open: (rows, options) =>
      table.open(rows, options).catch(() => table.open(rows.map(checked), options)),
  };
}

export function sealingWith({ VAULT_KEY, VAULT_INDEX_KEY }: VaultKeys): Sealing {
  const keys = VAULT_KEY.map((secret) => ({ id: fingerprint(secret), secret }));
  const vault = createVault({ keys, indexKeys: VAULT_INDEX_KEY });
  const tableOf = (name: string, dto: Dto, rowId: string): SealedTable =>
    doubtingKeyIds(
      vault.table(name, { dto, rowId }) as SealedTable,
      keys.map(({ id }) => id),
    );
  return {
    keyId: `${fingerprint(VAULT_KEY[0]!)}.${fingerprint(VAULT_INDEX_KEY[0]!)}`,
    residents: takingAnyAddress(tableOf('residents', Resident, 'id')),
    // A contact's own id would let the row be given to another resident.
    contacts: tableOf('contacts', Contact, 'fullId'),
    // Only the digests are stored.
    numbers: vault.table('resident_numbers', {
      columns: { number: { indexes: { digest: 'exact' } } },
    }),
    authenticators: vault.table('authenticators', { rowId: 'userId', columns: { secret: {} } }),
  };
}

const inClear: SealedTable = {
  seal: async (rows) => rows,
  async open(rows) {
    if (rows.every((row) => !('keyId' in row) || row.keyId === CLEAR)) return rows;
    throw new Error('Another instance has sealed the database; restart this one with its keys');
  },
  lookup: async () => [],
};

/** Reads rows that are not sealed yet, and serves an installation that has no vault key. */
export const NO_SEALING: Sealing = {
  keyId: CLEAR,
  residents: inClear,
  contacts: inClear,
  numbers: inClear,
  authenticators: inClear,
};

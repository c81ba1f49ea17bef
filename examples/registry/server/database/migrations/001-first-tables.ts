import {
  type ColumnDataType,
  type CreateTableBuilder,
  type Kysely,
  type Migration,
  sql,
} from 'kysely';

type Table = CreateTableBuilder<string, string>;

const ID = 'varchar(36)';
const NAME = 'varchar(32)';
const TIME = 'varchar(24)';
const TITLE = 'varchar(50)';

/** MySQL and SQLite keep the tables of a run that was cut off, so each step can run again. */
export function firstTables({ isMysql }: { isMysql: boolean }): Migration {
  async function up(db: Kysely<{ admin_lock: { id: number } }>): Promise<void> {
    /** The columns are `not null`. `rest` adds the others, and the constraints. */
    function create(
      name: string,
      key: string[],
      columns: Record<string, ColumnDataType>,
      rest = (table: Table): Table => table,
    ): Promise<void> {
      let table: Table = db.schema.createTable(name).ifNotExists();
      for (const [column, type] of Object.entries(columns)) {
        table = table.addColumn(column, type, (it) => it.notNull());
      }
      if (isMysql) table = table.modifyEnd(sql`default charset utf8mb4 collate utf8mb4_bin`);
      return rest(table.addPrimaryKeyConstraint(`${name}_key`, key)).execute();
    }

    const partOf = (name: string, column: string, owner: string, key: string) => (table: Table) =>
      table.addForeignKeyConstraint(name, [column], owner, [key], (it) => it.onDelete('cascade'));

    await create(
      'residents',
      ['id'],
      {
        id: ID,
        version: 'integer',
        name: 'varchar(50)',
        id_card: 'varchar(18)',
        phone: 'varchar(16)',
        address: 'varchar(200)',
        created_at: TIME,
      },
      (table) =>
        table
          .addUniqueConstraint('residents_id_card', ['id_card'])
          .addUniqueConstraint('residents_order', ['created_at', 'id']),
    );
    await create(
      'contacts',
      ['resident_id', 'id'],
      {
        resident_id: ID,
        id: ID,
        position: 'integer',
        name: 'varchar(50)',
        relation: NAME,
        phone: 'varchar(16)',
      },
      partOf('contacts_resident', 'resident_id', 'residents', 'id'),
    );
    await create('roles', ['name'], { name: NAME, title_en: TITLE, title_zh: TITLE });
    await create(
      'role_permissions',
      ['role', 'permission'],
      { role: NAME, permission: 'varchar(64)' },
      partOf('role_permissions_role', 'role', 'roles', 'name'),
    );
    await create('role_exclusions', ['role', 'other'], { role: NAME, other: NAME }, (table) =>
      table
        .$call(partOf('role_exclusions_role', 'role', 'roles', 'name'))
        .$call(partOf('role_exclusions_other', 'other', 'roles', 'name')),
    );
    await create(
      'users',
      ['id'],
      { id: ID, username: NAME, password_hash: 'varchar(255)', status: NAME, created_at: TIME },
      (table) =>
        table.addColumn('deleted_at', TIME).addUniqueConstraint('users_username', ['username']),
    );
    await create('user_roles', ['user_id', 'role'], { user_id: ID, role: NAME }, (table) =>
      table
        .$call(partOf('user_roles_user', 'user_id', 'users', 'id'))
        .$call(partOf('user_roles_role', 'role', 'roles', 'name')),
    );
    await create(
      'menus',
      ['id'],
      {
        id: ID,
        type: NAME,
        title_en: TITLE,
        title_zh: TITLE,
        position: 'integer',
        enabled: 'integer',
      },
      (table) =>
        table
          .addColumn('parent_id', ID)
          .addColumn('screen', NAME)
          .addColumn('permission', 'varchar(64)'),
    );
    await create(
      'url_rules',
      ['id'],
      { id: ID, position: 'integer', path: 'varchar(200)', allow: NAME, names: 'text' },
      (table) => table.addColumn('method', NAME),
    );
    await create('access_log', ['created_at', 'id'], {
      created_at: TIME,
      id: ID,
      kind: NAME,
      username: NAME,
      ip: 'varchar(64)',
      reason: 'varchar(64)',
      request: 'varchar(200)',
    });
    await create('admin_lock', ['id'], { id: 'integer' });
    await db.deleteFrom('admin_lock').execute();
    await db.insertInto('admin_lock').values({ id: 1 }).execute();
  }

  return { up };
}

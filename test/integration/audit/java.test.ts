import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { A1, trail } from '../../audit/trail.js';
import { ROOT, run, scratchFolder } from '../../support/processes.js';

const BCPROV = process.env.BCPROV_JAR ?? '/usr/share/java/bcprov.jar';
const sample = JSON.parse(readFileSync(join(ROOT, 'test/fixtures/audit/stored-fa1.json'), 'utf8'));

// A case is one file: its keys, `since`, its checkpoints, and then a line for each record.
const CHECKER = `
import java.nio.file.*;
import java.util.*;

class Checker {
  static Map<String, String> members(String line) {
    var members = new HashMap<String, String>();
    for (String pair : line.split("\\t")) members.put(pair.split("=", 2)[0], pair.split("=", 2)[1]);
    return members;
  }

  public static void main(String[] files) throws Exception {
    for (String file : files) {
      var lines = Files.readAllLines(Path.of(file));
      var secrets = new HashMap<String, byte[]>();
      members(lines.get(0)).forEach((id, hex) -> secrets.put(id, HexFormat.of().parseHex(hex)));
      var records = lines.stream().skip(3).map(Checker::members).toList();
      try {
        AuditVerifier.verify(secrets, records, List.of(lines.get(2).split(" ")), Long.parseLong(lines.get(1)));
        System.out.println("ok");
      } catch (java.security.GeneralSecurityException error) {
        System.out.println(error.getMessage());
      }
    }
  }
}`;

const line = (entries) =>
  entries.flatMap(([name, value]) => (value === null ? [] : `${name}=${value}`)).join('\t');

test('BouncyCastle verifies our records, and finds the same places', async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const { audit, rows } = trail();
  const checkpoints = [audit.checkpoint()];
  for (const text of ['居民', '😀\0', ' ', '\\']) {
    await audit.write({ state: { user: { id: text } }, ip: '::1' } as any, 'edit', { text });
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
  checkpoints.push(audit.checkpoint());
  const [first, second, third, fourth] = rows;
  const at = (kind, seq) => `${kind} ${first.chain} ${seq}`;
  const cases: [string, any][] = [
    ['ok', sample],
    ['ok', { records: rows }],
    ['ok', { records: [first, second, first, second, third, fourth] }],
    ['ok', { records: [third, fourth], since: third.time }],
    [at('missing', 1), { records: [fourth], since: third.time }],
    [at('missing', 2), { records: [first, third, second, fourth] }],
    [at('changed', 2), { records: rows.with(1, { ...second, userId: 'framed' }) }],
    [at('changed', 2), { records: rows.with(1, { ...second, peer: '' }) }],
    [at('cut', 4), { records: [first, second, third] }],
    [at('unknown-key', 1), { records: rows, keys: [{ ...A1, id: 'other' }] }],
  ];
  const files = cases.map(([, given], index) => {
    const { keys = [A1], since = 0, checkpoints: kept = checkpoints, records } = given;
    const head = [line(keys.map(Object.values)), since, kept.join(' ')];
    const file = join(folder.path, `case-${index}`);
    writeFileSync(file, [...head, ...records.map(Object.entries).map(line)].join('\n'));
    return file;
  });
  const source = join(folder.path, 'Checker.java');
  writeFileSync(source, CHECKER);

  await run('javac', [
    '-cp',
    BCPROV,
    '-d',
    folder.path,
    source,
    'examples/audit/AuditVerifier.java',
  ]);
  const classPath = [BCPROV, folder.path].join(delimiter);
  const output = await run('java', ['-cp', classPath, 'Checker', ...files]);
  expect(output.trimEnd().split('\n')).toEqual(cases.map(([expected]) => expected));
});

import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { run, scratchFolder } from '../../support/processes.js';
import { ADDRESS, ID_CARD, INDEX_1, K1, residents } from '../../vault/samples.js';

const BCPROV = process.env.BCPROV_JAR ?? '/usr/share/java/bcprov.jar';

const CHECKER = `
import java.nio.file.*;
import java.util.*;

class Checker {
  public static void main(String[] args) throws Exception {
    var out = new java.io.PrintStream(System.out, true, "UTF-8");
    var secrets = Map.of("k1", HexFormat.of().parseHex("${K1.secret}"));
    byte[] indexSecret = HexFormat.of().parseHex("${INDEX_1}");
    for (String line : Files.readAllLines(Path.of(args[0]))) {
      String[] part = line.split(",", -1);
      String text = VaultReader.normalise(new String(HexFormat.of().parseHex(part[2]), "UTF-8"));
      try {
        out.println(VaultReader.open(secrets, "居民", "value", part[0], part[1])
            + " " + VaultReader.digest(indexSecret, "居民", "whole", text, 0)
            + " " + VaultReader.digest(indexSecret, "居民", "tail", text, 4));
      } catch (java.security.GeneralSecurityException error) {
        out.println(error.getMessage());
      }
    }
  }
}`;

test('BouncyCastle opens what we seal, and computes the same digests', async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const values = [
    ...[
      ID_CARD,
      ADDRESS,
      '',
      7,
      1.5,
      true,
      'a"\\\n\0',
      '𠮷𠮷𠮷é𠮷ßⅹ',
      '\ufeff１ 2\u200b\u0085\u3000x',
    ],
    ...Array.from({ length: 34 }, (_, length) => 'x'.repeat(length)),
  ];
  const columns = { value: { indexes: { whole: 'exact', tail: { last: 4 } } } };
  const seal = (rowId, idOf) =>
    residents({ name: '居民', columns, rowId }).seal(
      values.map((value, at) => ({ id: idOf(at), value, clear: value })),
    );
  const rows = [...(await seal(undefined, () => '')), ...(await seal('id', (at) => `行${at}`))];
  const lines = [...rows, { ...rows.at(-1), id: 'another' }].map(({ id, value, clear }) =>
    [id, value, Buffer.from(String(clear)).toString('hex')].join(),
  );
  const [source, input] = [join(folder.path, 'Checker.java'), join(folder.path, 'rows.csv')];
  writeFileSync(source, CHECKER);
  writeFileSync(input, lines.join('\n'));

  const sources = [source, 'examples/vault/VaultReader.java'];
  await run('javac', ['-encoding', 'UTF-8', '-cp', BCPROV, '-d', folder.path, ...sources]);
  const output = await run('java', [
    '-cp',
    [BCPROV, folder.path].join(delimiter),
    'Checker',
    input,
  ]);
  expect(output.trimEnd().split('\n')).toEqual([
    ...rows.map(({ clear, whole, tail }) => `${JSON.stringify(clear)} ${whole} ${tail}`),
    '居民.value: wrong tag',
  ]);
});

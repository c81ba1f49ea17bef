import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { passwordEncoder } from '../../../src/index.js';
import { run, scratchFolder } from '../../support/processes.js';

const BCPROV = process.env.BCPROV_JAR ?? '/usr/share/java/bcprov.jar';

const CHECKER = `
import java.util.*;
import org.bouncycastle.crypto.digests.SM3Digest;
import org.bouncycastle.crypto.generators.*;
import org.bouncycastle.crypto.params.KeyParameter;

class Checker {
  public static void main(String[] args) throws Exception {
    var base64 = Base64.getUrlDecoder();
    for (int i = 0; i < args.length; i += 3) {
      byte[] password = base64.decode(args[i]);
      String[] parts = args[i + 2].split("[}$]");
      var pbkdf2 = new PKCS5S2ParametersGenerator(new SM3Digest());
      pbkdf2.init(password, base64.decode(parts[2]), Integer.parseInt(parts[1]));
      byte[] key = ((KeyParameter) pbkdf2.generateDerivedParameters(256)).getKey();
      char[] text = new String(password, "UTF-8").toCharArray();
      System.out.println(
          OpenBSDBCrypt.checkPassword(args[i + 1], text) + " " + Arrays.equals(key, base64.decode(parts[3])));
    }
  }
}`;

it('makes bcrypt and PBKDF2-HMAC-SM3 hashes that BouncyCastle accepts', async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const source = join(folder.path, 'Checker.java');
  writeFileSync(source, CHECKER);
  const encoders = [
    passwordEncoder({ cost: 4 }),
    passwordEncoder({ hash: 'pbkdf2-sm3', iterations: 2000 }),
  ];
  const args: string[] = [];
  // 72 bytes are bcrypt's limit, and more than one block of HMAC's key.
  const cases = [['135790'], ['密码Pa55😃'], ['x'.repeat(72)], ['right', 'wrong']];
  for (const [password, given = password] of cases) {
    const hashes = await Promise.all(encoders.map(({ hash }) => hash(password!)));
    args.push(Buffer.from(given!).toString('base64url'), ...hashes);
  }
  const output = await run('java', ['-cp', BCPROV, source, ...args]);
  expect(output.trim().split('\n')).toEqual([...Array(3).fill('true true'), 'false false']);
});

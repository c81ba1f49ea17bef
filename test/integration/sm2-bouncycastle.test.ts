import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { sm2 } from '../../src/ciphers/sm2.js';

// Debian's libbcprov-java.
const BCPROV = process.env.BCPROV_JAR ?? '/usr/share/java/bcprov.jar';

const OPENER = `
import org.bouncycastle.asn1.gm.GMNamedCurves;
import org.bouncycastle.crypto.engines.SM2Engine;
import org.bouncycastle.crypto.params.*;
import org.bouncycastle.util.encoders.Hex;

class Opener {
  public static void main(String[] args) throws Exception {
    var curve = new ECDomainParameters(GMNamedCurves.getByName("sm2p256v1"));
    for (int i = 0; i < args.length; i += 3) {
      var engine = new SM2Engine(SM2Engine.Mode.valueOf(args[i]));
      engine.init(false, new ECPrivateKeyParameters(new java.math.BigInteger(args[i + 1], 16), curve));
      byte[] ciphertext = Hex.decode(args[i + 2]);
      System.out.println(Hex.toHexString(engine.processBlock(ciphertext, 0, ciphertext.length)));
    }
  }
}`;

it('makes keys and ciphertexts that BouncyCastle opens, in both orders', () => {
  const dir = mkdtempSync(join(tmpdir(), 'sm2-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const source = join(dir, 'Opener.java');
  writeFileSync(source, OPENER);

  const cases = [1, 16, 31, 32, 33, 1000].flatMap((length) =>
    (['C1C3C2', 'C1C2C3'] as const).map((order) => ({ order, data: randomBytes(length) })),
  );
  const args = cases.flatMap(({ order, data }) => {
    const { publicKey, privateKey } = sm2.generateKeyPair();
    const ciphertext = sm2.encrypt(data, publicKey, { order });
    return [order, privateKey, Buffer.from(ciphertext).toString('hex')];
  });

  const output = execFileSync('java', ['-cp', BCPROV, source, ...args], { encoding: 'utf8' });
  expect(output.trim().split(/\s+/)).toEqual(cases.map(({ data }) => data.toString('hex')));
});

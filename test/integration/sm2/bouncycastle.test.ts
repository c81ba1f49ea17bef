import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { sm2, sm2PrivateKey, sm2PublicKey } from '../../../src/ciphers/sm2.js';
import { vectors } from '../../support/vectors.js';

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

const VERIFIER = `
import java.security.*;
import java.security.spec.X509EncodedKeySpec;
import org.bouncycastle.jcajce.spec.SM2ParameterSpec;
import org.bouncycastle.util.encoders.Hex;

class Verifier {
  public static void main(String[] args) throws Exception {
    Security.addProvider(new org.bouncycastle.jce.provider.BouncyCastleProvider());
    var key = KeyFactory.getInstance("EC", "BC").generatePublic(new X509EncodedKeySpec(Hex.decode(args[0])));
    for (int i = 1; i < args.length; i += 3) {
      var verifier = Signature.getInstance("SM3withSM2", "BC");
      if (!args[i].equals("default")) verifier.setParameter(new SM2ParameterSpec(Hex.decode(args[i])));
      verifier.initVerify(key);
      verifier.update(Hex.decode(args[i + 1]));
      System.out.println(verifier.verify(Hex.decode(args[i + 2])));
    }
  }
}`;

// Parameters that are not a named curve, as Hutool makes them, are written out in full.
const KEY_WRITER = `
import java.util.Base64;
import org.bouncycastle.asn1.gm.GMNamedCurves;
import org.bouncycastle.crypto.params.*;
import org.bouncycastle.crypto.util.*;

class KeyWriter {
  public static void main(String[] args) throws Exception {
    var curve = new ECDomainParameters(GMNamedCurves.getByName("sm2p256v1"));
    var d = new java.math.BigInteger(args[0], 16);
    var pkcs8 = PrivateKeyInfoFactory.createPrivateKeyInfo(new ECPrivateKeyParameters(d, curve));
    var spki = SubjectPublicKeyInfoFactory.createSubjectPublicKeyInfo(new ECPublicKeyParameters(curve.getG().multiply(d), curve));
    System.out.println(Base64.getEncoder().encodeToString(pkcs8.getEncoded()));
    System.out.println(Base64.getEncoder().encodeToString(spki.getEncoded()));
  }
}`;

const hex = (data) => Buffer.from(data).toString('hex');

function java(program, args) {
  const dir = mkdtempSync(join(tmpdir(), 'sm2-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const source = join(dir, 'Program.java');
  writeFileSync(source, program);
  return execFileSync('java', ['-cp', BCPROV, source, ...args], { encoding: 'utf8' })
    .trim()
    .split(/\s+/);
}

it('makes signatures that BouncyCastle verifies', () => {
  const { privateKeyPkcs8, publicKeySpki } = vectors('peers').sm2;
  const cases = [undefined, '', '示例', 'x'.repeat(300)].flatMap((userId) =>
    ['', 'abc', '张𠮷', randomBytes(5000)].map((data) => [
      userId === undefined ? 'default' : hex(userId),
      hex(data),
      hex(sm2.sign(data, privateKeyPkcs8, { userId })),
    ]),
  );
  // One in 128 has a leading zero byte in r or s, which DER drops.
  let short;
  do short = sm2.sign('abc', privateKeyPkcs8);
  while (short[3] >= 32 && short[5 + short[3]] >= 32);
  cases.push(['default', hex('abc'), hex(short)]);

  const args = [
    hex(Buffer.from(publicKeySpki, 'base64')),
    ...cases.flat(),
    'default',
    hex('abd'),
    hex(short),
  ];
  expect(java(VERIFIER, args)).toEqual([...cases.map(() => 'true'), 'false']);
});

it("reads keys in which BouncyCastle spells out the curve's parameters", () => {
  const { privateKey, publicKey } = sm2.generateKeyPair();
  const [pkcs8, spki] = java(KEY_WRITER, [privateKey]);
  expect([sm2PrivateKey('key', pkcs8), sm2PublicKey('key', spki)]).toEqual([privateKey, publicKey]);
});

it('makes keys and ciphertexts that BouncyCastle opens, in both orders', () => {
  const cases = [1, 16, 31, 32, 33, 1000].flatMap((length) =>
    (['C1C3C2', 'C1C2C3'] as const).map((order) => ({ order, data: randomBytes(length) })),
  );
  const args = cases.flatMap(({ order, data }) => {
    const { publicKey, privateKey } = sm2.generateKeyPair();
    const ciphertext = sm2.encrypt(data, publicKey, { order });
    return [order, privateKey, Buffer.from(ciphertext).toString('hex')];
  });

  expect(java(OPENER, args)).toEqual(cases.map(({ data }) => data.toString('hex')));
});

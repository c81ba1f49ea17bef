import java.security.SecureRandom;
import javax.crypto.Cipher;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.SecretKeySpec;
import org.bouncycastle.asn1.gm.GMNamedCurves;
import org.bouncycastle.crypto.digests.SM3Digest;
import org.bouncycastle.crypto.engines.SM2Engine;
import org.bouncycastle.crypto.macs.HMac;
import org.bouncycastle.crypto.params.ECDomainParameters;
import org.bouncycastle.crypto.params.ECPublicKeyParameters;
import org.bouncycastle.crypto.params.KeyParameter;
import org.bouncycastle.crypto.params.ParametersWithRandom;
import org.bouncycastle.jce.provider.BouncyCastleProvider;

/** SM2, SM3 and SM4 from BouncyCastle. */
final class Sm {
  private static final BouncyCastleProvider PROVIDER = new BouncyCastleProvider();
  private static final SecureRandom RANDOM = new SecureRandom();

  static byte[] random16() {
    byte[] bytes = new byte[16];
    RANDOM.nextBytes(bytes);
    return bytes;
  }

  /** CBC, or ECB where {@code iv} is null. Java calls PKCS#7 "PKCS5Padding". */
  static byte[] sm4(int direction, byte[] key, byte[] iv, byte[] input) throws Exception {
    String mode = iv == null ? "ECB" : "CBC";
    Cipher cipher = Cipher.getInstance("SM4/" + mode + "/PKCS5Padding", PROVIDER);
    SecretKeySpec spec = new SecretKeySpec(key, "SM4");
    if (iv == null) cipher.init(direction, spec);
    else cipher.init(direction, spec, new IvParameterSpec(iv));
    return cipher.doFinal(input);
  }

  static byte[] hmacSm3(byte[] key, byte[]... parts) {
    HMac hmac = new HMac(new SM3Digest());
    hmac.init(new KeyParameter(key));
    for (byte[] part : parts) hmac.update(part, 0, part.length);
    byte[] result = new byte[hmac.getMacSize()];
    hmac.doFinal(result, 0);
    return result;
  }

  /** Gives 04, C1, C3, C2. BouncyCastle's default order is another. */
  static byte[] sm2Encrypt(byte[] publicKey, byte[] input) throws Exception {
    ECDomainParameters curve = new ECDomainParameters(GMNamedCurves.getByName("sm2p256v1"));
    var key = new ECPublicKeyParameters(curve.getCurve().decodePoint(publicKey), curve);
    SM2Engine engine = new SM2Engine(SM2Engine.Mode.C1C3C2);
    engine.init(true, new ParametersWithRandom(key, RANDOM));
    return engine.processBlock(input, 0, input.length);
  }
}

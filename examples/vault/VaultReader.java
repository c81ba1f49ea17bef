import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.Provider;
import java.text.Normalizer;
import java.util.Arrays;
import java.util.Base64;
import java.util.HexFormat;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import javax.crypto.Cipher;
import javax.crypto.Mac;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.SecretKeySpec;
import org.bouncycastle.jce.provider.BouncyCastleProvider;

/** Reads the format of docs/vault.md. */
public final class VaultReader {
  private static final Provider BC = new BouncyCastleProvider();
  private static final Pattern VALUE = Pattern.compile("fv1\\.([\\w-]{1,32})\\.([\\w-]+) *");

  /** The value's JSON text. {@code rowId} is "" for a table without one. */
  public static String open(
      Map<String, byte[]> secrets, String table, String column, String rowId, String stored)
      throws GeneralSecurityException {
    String place = table + "." + column;
    var match = VALUE.matcher(stored);
    if (!match.matches() || match.group(2).length() % 4 == 1) {
      throw new GeneralSecurityException(place + ": malformed");
    }
    byte[] bytes = Base64.getUrlDecoder().decode(match.group(2));
    if (bytes.length < 48 || bytes.length % 16 != 0) {
      throw new GeneralSecurityException(place + ": malformed");
    }
    byte[] secret = secrets.get(match.group(1));
    if (secret == null) throw new GeneralSecurityException(place + ": key missing");

    byte[] body = Arrays.copyOf(bytes, bytes.length - 16);
    byte[] tag = Arrays.copyOfRange(bytes, body.length, bytes.length);
    byte[] mac = hmac(hmac(secret, utf8("fv1 mac")), frame(match.group(1), table, column, rowId), body);
    if (!MessageDigest.isEqual(Arrays.copyOf(mac, 16), tag)) {
      throw new GeneralSecurityException(place + ": wrong tag");
    }
    var cipher = Cipher.getInstance("SM4/CBC/PKCS7Padding", BC);
    var key = new SecretKeySpec(hmac(secret, utf8("fv1 enc")), 0, 16, "SM4");
    cipher.init(Cipher.DECRYPT_MODE, key, new IvParameterSpec(body, 0, 16));
    return new String(cipher.doFinal(body, 16, body.length - 16), StandardCharsets.UTF_8);
  }

  /** The built-in normalisation. Apply the column's own {@code normalize} after it. */
  public static String normalise(String text) {
    String bare =
        Normalizer.normalize(text, Normalizer.Form.NFKC).replaceAll("[\\p{IsWhite_Space}\\p{Cf}]", "");
    return Pattern.compile("[a-z]+").matcher(bare).replaceAll(m -> m.group().toUpperCase(Locale.ROOT));
  }

  /** What an index column holds. {@code last} is 0 for an exact index. */
  public static String digest(byte[] secret, String table, String index, String normalised, int last)
      throws GeneralSecurityException {
    int count = normalised.codePointCount(0, normalised.length());
    int skipped = last == 0 ? 0 : Math.max(0, count - last);
    String covered = normalised.substring(normalised.offsetByCodePoints(0, skipped));
    byte[] mac = hmac(hmac(secret, utf8("fv1 index")), frame(table, index, covered));
    return HexFormat.of().formatHex(mac, 0, 16);
  }

  private static byte[] frame(String... parts) {
    var out = new ByteArrayOutputStream();
    for (String part : parts) {
      byte[] bytes = utf8(part);
      out.writeBytes(ByteBuffer.allocate(4).putInt(bytes.length).array());
      out.writeBytes(bytes);
    }
    return out.toByteArray();
  }

  private static byte[] hmac(byte[] key, byte[]... parts) throws GeneralSecurityException {
    var mac = Mac.getInstance("HmacSM3", BC);
    mac.init(new SecretKeySpec(key, "HmacSM3"));
    for (byte[] part : parts) mac.update(part);
    return mac.doFinal();
  }

  private static byte[] utf8(String text) {
    return text.getBytes(StandardCharsets.UTF_8);
  }
}

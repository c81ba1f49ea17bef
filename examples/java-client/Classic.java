import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Gson;
import com.google.gson.JsonObject;
import java.net.URI;
import java.net.http.HttpHeaders;
import java.util.Locale;
import java.util.Map;
import javax.crypto.Cipher;
import org.bouncycastle.crypto.digests.MD5Digest;
import org.bouncycastle.util.encoders.Hex;

/** SM4-ECB fields as hex, and an MD5 header. The digest catches damage, not forgery. */
final class Classic implements Scheme {
  private final byte[] key;

  Classic(byte[] key) {
    this.key = key;
  }

  @Override
  public String encrypt(String text) throws Exception {
    if (text.isEmpty()) return text;
    return Hex.toHexString(Sm.sm4(Cipher.ENCRYPT_MODE, key, null, text.getBytes(UTF_8)));
  }

  @Override
  public String decrypt(String field) throws Exception {
    if (field.isEmpty()) return field;
    return new String(Sm.sm4(Cipher.DECRYPT_MODE, key, null, Hex.decode(field)), UTF_8);
  }

  /** A request's digest covers the plaintext. */
  @Override
  public Map<String, String> requestHeaders(URI uri, JsonObject plain, byte[] body) {
    return Map.of("md5", md5(new Gson().toJson(plain).getBytes(UTF_8)));
  }

  /** A response's digest covers the bytes as sent, and may lack its leading zeros. */
  @Override
  public boolean verifies(Map<String, String> sent, int status, HttpHeaders headers, byte[] body) {
    String digest = headers.firstValue("md5").orElse("").toLowerCase(Locale.ROOT);
    return md5(body).equals("0".repeat(Math.max(0, 32 - digest.length())) + digest);
  }

  private static String md5(byte[] input) {
    MD5Digest digest = new MD5Digest();
    digest.update(input, 0, input.length);
    byte[] result = new byte[digest.getDigestSize()];
    digest.doFinal(result, 0);
    return Hex.toHexString(result);
  }
}

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import com.google.gson.JsonPrimitive;
import java.net.URI;
import java.net.http.HttpHeaders;
import java.security.MessageDigest;
import java.util.Base64;
import java.util.Locale;
import java.util.Map;
import javax.crypto.Cipher;
import org.bouncycastle.util.Arrays;
import org.bouncycastle.util.encoders.Hex;

/** SM4-CBC fields under an HMAC-SM3 signature of the whole message. */
final class Signed implements Scheme {
  private static final Base64.Encoder BASE64URL = Base64.getUrlEncoder().withoutPadding();

  private final String keyHeader;
  private final byte[] encKey;
  private final byte[] macKey;

  /** With a secret that the server knows by {@code keyHeader}. */
  Signed(String keyHeader, byte[] secret) {
    this.keyHeader = keyHeader;
    encKey = Arrays.copyOf(Sm.hmacSm3(secret, "fc1 enc".getBytes(UTF_8)), 16);
    macKey = Sm.hmacSm3(secret, "fc1 mac".getBytes(UTF_8));
  }

  /** With a secret of our own, wrapped for the server. Keep the result: SM2 is slow. */
  static Signed withPublicKey(String keyId, byte[] publicKey) throws Exception {
    byte[] secret = Sm.random16();
    String wrapped = BASE64URL.encodeToString(Sm.sm2Encrypt(publicKey, secret));
    return new Signed(keyId + "." + wrapped, secret);
  }

  @Override
  public String encrypt(String text) throws Exception {
    byte[] iv = Sm.random16();
    byte[] json = new JsonPrimitive(text).toString().getBytes(UTF_8);
    byte[] ciphertext = Sm.sm4(Cipher.ENCRYPT_MODE, encKey, iv, json);
    return BASE64URL.encodeToString(Arrays.concatenate(iv, ciphertext));
  }

  @Override
  public String decrypt(String field) throws Exception {
    byte[] bytes = Base64.getUrlDecoder().decode(field);
    byte[] ciphertext = Arrays.copyOfRange(bytes, 16, bytes.length);
    byte[] json = Sm.sm4(Cipher.DECRYPT_MODE, encKey, Arrays.copyOf(bytes, 16), ciphertext);
    return JsonParser.parseString(new String(json, UTF_8)).getAsString();
  }

  @Override
  public URI respell(URI uri) {
    return UsualQuery.of(uri);
  }

  @Override
  public Map<String, String> requestHeaders(URI uri, JsonObject plain, byte[] body) {
    String path = uri.getRawPath().isEmpty() ? "/" : uri.getRawPath();
    String query = uri.getRawQuery();
    String target = query == null || query.isEmpty() ? path : path + "?" + query;
    String timestamp = Long.toString(System.currentTimeMillis());
    String nonce = BASE64URL.encodeToString(Sm.random16());
    // The Authorization header, for a client that sends one.
    String authorization = "";
    String signature =
        sign(body, "fc1-request", "POST", target, keyHeader, timestamp, nonce, authorization,
            "application/json");
    return Map.of(
        "X-Crypto-Key", keyHeader,
        "X-Crypto-Timestamp", timestamp,
        "X-Crypto-Nonce", nonce,
        "X-Crypto-Signature", signature);
  }

  @Override
  public boolean verifies(Map<String, String> sent, int status, HttpHeaders headers, byte[] body) {
    String expected =
        sign(body, "fc1-response", Integer.toString(status), sent.get("X-Crypto-Nonce"),
            headers.firstValue("X-Crypto-Timestamp").orElse(""),
            headers.firstValue("X-Crypto-Error").orElse(""));
    String given = headers.firstValue("X-Crypto-Signature").orElse("").toLowerCase(Locale.ROOT);
    return MessageDigest.isEqual(expected.getBytes(UTF_8), given.getBytes(UTF_8));
  }

  private String sign(byte[] body, String... lines) {
    byte[] head = (String.join("\n", lines) + "\n").getBytes(UTF_8);
    return Hex.toHexString(Sm.hmacSm3(macKey, head, body));
  }
}

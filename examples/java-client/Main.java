import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.net.URI;
import java.util.List;
import org.bouncycastle.util.encoders.Hex;

/** Posts the JSON object on standard input, and prints the decrypted answer. */
public final class Main {
  private static final String USAGE = "Usage: Main classic|signed|sm2 <url> <field>... < input.json";

  public static void main(String[] args) throws Exception {
    if (args.length < 3) exit(2, USAGE);
    FieldClient client = new FieldClient(scheme(args[0]));
    String input = new String(System.in.readAllBytes(), UTF_8);
    JsonObject plain = JsonParser.parseString(input).getAsJsonObject();
    try {
      List<String> fields = List.of(args).subList(2, args.length);
      JsonObject answer = client.post(URI.create(args[1]), plain, fields);
      System.out.write((answer + "\n").getBytes(UTF_8));
      System.out.flush();
    } catch (IOException error) {
      exit(1, error.getMessage() == null ? error.toString() : error.getMessage());
    }
  }

  private static Scheme scheme(String name) throws Exception {
    if (name.equals("classic")) return new Classic(key("SM4_KEY", 16));
    if (!name.equals("signed") && !name.equals("sm2")) exit(2, USAGE);
    String keyId = System.getenv("KEY_ID");
    if (keyId == null) exit(2, "KEY_ID: expected the id that the server knows the key by");
    return name.equals("signed")
        ? new Signed(keyId, key("SM4_KEY", 16))
        : Signed.withPublicKey(keyId, key("SM2_PUBLIC_KEY", 65));
  }

  private static byte[] key(String variable, int length) {
    String hex = System.getenv().getOrDefault(variable, "");
    if (!hex.matches("\\p{XDigit}{" + 2 * length + "}")) {
      exit(2, variable + ": expected " + 2 * length + " hex digits");
    }
    return Hex.decode(hex);
  }

  private static void exit(int code, String message) {
    System.err.println(message);
    System.exit(code);
  }
}

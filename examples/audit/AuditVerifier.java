import java.nio.charset.StandardCharsets;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.Provider;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.regex.Pattern;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import org.bouncycastle.jce.provider.BouncyCastleProvider;

/** Verifies the format of docs/audit.md, and stops at the first problem. */
public final class AuditVerifier {
  private static final Provider BC = new BouncyCastleProvider();
  private static final Pattern TAG = Pattern.compile("(fa1\\.([\\w-]{1,32})\\.)[0-9a-f]{64}");
  private static final Pattern CHECKPOINT =
      Pattern.compile("fa1:([0-9a-f]{32}):(?:0|([1-9]\\d{0,14}):(\\d{1,15}):(\\S+))");
  private static final List<String> COVERED =
      List.of("chain", "seq", "time", "realm", "userId", "peer", "ip", "route", "action", "detail",
          "previousTime", "previousTag");

  private record Link(String chain, long seq, long time, String tag) {}

  /**
   * Throws unless the records are intact. Give them in the order appended, each as a map from a
   * member's name to text, a number or null. {@code since} is 0 if nothing was pruned.
   */
  public static void verify(
      Map<String, byte[]> secrets,
      Iterable<? extends Map<String, ?>> records,
      Iterable<String> checkpoints,
      long since)
      throws GeneralSecurityException {
    var vouched = new HashMap<String, List<Link>>();
    for (String text : checkpoints) {
      var match = CHECKPOINT.matcher(text.strip());
      if (!match.matches()) throw new IllegalArgumentException("malformed checkpoint");
      if (match.group(2) == null) continue;
      long seq = Long.parseLong(match.group(2));
      var link = new Link(match.group(1), seq, Long.parseLong(match.group(3)), match.group(4));
      vouched.computeIfAbsent(link.chain + ":" + seq, place -> new ArrayList<>()).add(link);
    }

    var ends = new HashMap<String, Link>();
    for (Map<String, ?> record : records) {
      checkTag(secrets, record);
      String chain = text(record, "chain");
      var link = new Link(chain, number(record, "seq"), number(record, "time"), text(record, "tag"));
      for (Link other : vouched.getOrDefault(chain + ":" + link.seq, List.of())) {
        if (!other.equals(link)) throw problem("changed", chain, link.seq);
      }
      Link end = ends.getOrDefault(chain, new Link(chain, 0, 0, null));
      if (link.seq == end.seq && !link.equals(end)) throw problem("changed", chain, link.seq);
      if (link.seq <= end.seq) continue;
      if (link.seq > end.seq + 1) {
        if (number(record, "previousTime") >= since) throw problem("missing", chain, end.seq + 1);
      } else if (!Objects.equals(text(record, "previousTag"), end.tag)) {
        throw problem("changed", chain, link.seq);
      }
      ends.put(chain, link);
    }

    for (List<Link> links : vouched.values()) {
      for (Link link : links) {
        long last = ends.containsKey(link.chain) ? ends.get(link.chain).seq : 0;
        if (link.seq > last && link.time >= since) throw problem("cut", link.chain, last + 1);
      }
    }
  }

  private static void checkTag(Map<String, byte[]> secrets, Map<String, ?> record)
      throws GeneralSecurityException {
    String tag = Objects.toString(record.get("tag"), "");
    var match = TAG.matcher(tag);
    if (!match.matches()) throw problem("changed", record.get("chain"), record.get("seq"));
    byte[] secret = secrets.get(match.group(2));
    if (secret == null) throw problem("unknown-key", record.get("chain"), record.get("seq"));

    var lines = new StringBuilder(match.group(1));
    boolean hasEmpty = false;
    for (String name : COVERED) {
      String value = text(record, name);
      hasEmpty |= "".equals(value);
      lines.append('\n').append(value == null ? "" : value);
    }
    byte[] mac = hmac(hmac(secret, "fa1 mac"), lines.toString());
    String expected = match.group(1) + HexFormat.of().formatHex(mac);
    if (hasEmpty || !MessageDigest.isEqual(utf8(expected), utf8(tag))) {
      throw problem("changed", record.get("chain"), record.get("seq"));
    }
  }

  private static GeneralSecurityException problem(String kind, Object chain, Object seq) {
    return new GeneralSecurityException(kind + " " + chain + " " + seq);
  }

  private static String text(Map<String, ?> record, String name) {
    return Objects.toString(record.get(name), null);
  }

  private static long number(Map<String, ?> record, String name) {
    return Long.parseLong(text(record, name));
  }

  private static byte[] hmac(byte[] key, String text) throws GeneralSecurityException {
    var mac = Mac.getInstance("HmacSM3", BC);
    mac.init(new SecretKeySpec(key, "HmacSM3"));
    return mac.doFinal(utf8(text));
  }

  private static byte[] utf8(String text) {
    return text.getBytes(StandardCharsets.UTF_8);
  }
}

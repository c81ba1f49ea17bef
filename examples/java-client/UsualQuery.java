import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.net.URI;
import java.net.URLDecoder;
import java.net.URLEncoder;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;

/** The spelling of a query that survives a gateway: see docs/wire-formats.md. */
final class UsualQuery {
  /** {@code uri} is ASCII. The result has no fragment, which is never sent. */
  static URI of(URI uri) {
    String raw = uri.getRawQuery() == null ? "" : uri.getRawQuery();
    List<String> pairs =
        Arrays.stream(raw.split("&"))
            .filter(pair -> !pair.isEmpty())
            .map(pair -> pair.split("=", 2))
            .map(parts -> escape(parts[0]) + "=" + (parts.length > 1 ? escape(parts[1]) : ""))
            .collect(Collectors.toList());
    Set<String> lists =
        pairs.stream()
            .filter(pair -> name(pair).contains("%5B%5D"))
            .map(UsualQuery::firstStep)
            .collect(Collectors.toSet());
    // The sort is stable, so pairs of one rank keep their order.
    pairs.sort(
        Comparator.comparing(
            pair -> lists.contains(firstStep(pair)) ? firstStep(pair) : rank(pair)));
    String front = uri.toString().split("[?#]", 2)[0];
    return URI.create(pairs.isEmpty() ? front : front + "?" + String.join("&", pairs));
  }

  // ISO 8859-1 has a character for each byte, so every byte comes back as it was.
  private static String escape(String text) {
    return URLEncoder.encode(URLDecoder.decode(text, ISO_8859_1), ISO_8859_1)
        .replace("+", "%20")
        .replace("*", "%2A")
        .replace("%7E", "~");
  }

  private static String name(String pair) {
    return pair.substring(0, pair.indexOf('='));
  }

  private static String rank(String pair) {
    return Arrays.stream(name(pair).split("\\.|%5B|%5D"))
        .filter(step -> !step.isEmpty())
        .map(step -> step.matches("\\d{1,9}") ? "0".repeat(10 - step.length()) + step : step)
        .collect(Collectors.joining(" "));
  }

  private static String firstStep(String pair) {
    return rank(pair).split(" ", 2)[0];
  }
}

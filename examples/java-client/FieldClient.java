import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Gson;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.List;
import java.util.Map;

/** Posts a JSON object with some text members encrypted, and opens the answer. */
final class FieldClient {
  // It follows no redirect, which is HttpClient's default.
  private final HttpClient http =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
  private final Scheme scheme;

  FieldClient(Scheme scheme) {
    this.scheme = scheme;
  }

  JsonObject post(URI address, JsonObject plain, List<String> fields) throws Exception {
    // The signature covers the path and query as sent, which is percent-encoded.
    URI uri = scheme.respell(URI.create(address.toASCIIString()));
    byte[] body = new Gson().toJson(convert(plain, fields, scheme::encrypt)).getBytes(UTF_8);
    Map<String, String> headers = scheme.requestHeaders(uri, plain, body);
    HttpRequest.Builder request =
        HttpRequest.newBuilder(uri)
            .timeout(Duration.ofSeconds(30))
            .header("Content-Type", "application/json")
            .POST(HttpRequest.BodyPublishers.ofByteArray(body));
    headers.forEach(request::header);
    var response = http.send(request.build(), HttpResponse.BodyHandlers.ofByteArray());

    int status = response.statusCode();
    boolean verified = scheme.verifies(headers, status, response.headers(), response.body());
    // An error can come as HTTP 200, but never without this header.
    var code = response.headers().firstValue("X-Crypto-Error");
    if (status >= 300 || code.isPresent()) {
      throw new IOException(code.orElse("HTTP_" + status) + (verified ? "" : " (unverified)"));
    }
    if (!verified) throw new IOException("RESPONSE_UNVERIFIED");
    String text = new String(response.body(), UTF_8);
    if (text.isEmpty()) return new JsonObject();
    return convert(JsonParser.parseString(text).getAsJsonObject(), fields, scheme::decrypt);
  }

  private interface Conversion {
    String apply(String text) throws Exception;
  }

  private static JsonObject convert(JsonObject source, List<String> fields, Conversion conversion)
      throws Exception {
    JsonObject copy = source.deepCopy();
    for (String name : fields) {
      JsonElement value = copy.get(name);
      if (value == null || value.isJsonNull()) continue;
      copy.addProperty(name, conversion.apply(value.getAsString()));
    }
    return copy;
  }
}

import com.google.gson.JsonObject;
import java.net.URI;
import java.net.http.HttpHeaders;
import java.util.Map;

/** One of the two wire formats. */
interface Scheme {
  String encrypt(String text) throws Exception;

  String decrypt(String field) throws Exception;

  /** The address to send to, in place of {@code uri}. */
  default URI respell(URI uri) {
    return uri;
  }

  /** For a POST of JSON: {@code plain} is the input before encryption, {@code body} as sent. */
  Map<String, String> requestHeaders(URI uri, JsonObject plain, byte[] body);

  /** Whether the response has the right digest, or the right signature for this very request. */
  boolean verifies(Map<String, String> sent, int status, HttpHeaders headers, byte[] body);
}

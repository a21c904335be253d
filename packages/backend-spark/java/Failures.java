package threadfold;

import java.io.NotSerializableException;
import java.util.Base64;
import java.util.Optional;
import java.util.regex.Pattern;

/** A task's failure travels inside the text of an exception, which is all that Spark passes on in every case. */
final class Failures {
  private static final Pattern DETAILS = Pattern.compile("\\[threadfold details: ([A-Za-z0-9+/=]+)]");

  private Failures() {}

  static RuntimeException retried(String summary, Message details) {
    return new RuntimeException(text(summary, details));
  }

  /** Spark gives up at once on this class of exception, and has no other public way to say that retrying is futile. */
  static RuntimeException last(String summary, Message details) {
    return Failures.<RuntimeException>raise(new NotSerializableException(text(summary, details)));
  }

  static Optional<Message> in(String text) {
    var matcher = DETAILS.matcher(text);
    return matcher.find() ? Optional.of(Message.of(Base64.getDecoder().decode(matcher.group(1)))) : Optional.empty();
  }

  private static String text(String summary, Message details) {
    // The summary quotes the user's data, which must not pass for details.
    var quoted = summary.replace("[threadfold details", "[threadfold  details");
    return quoted + "\n[threadfold details: " + Base64.getEncoder().encodeToString(details.bytes()) + "]";
  }

  @SuppressWarnings("unchecked")
  private static <T extends Throwable> T raise(Throwable error) throws T {
    throw (T) error;
  }
}

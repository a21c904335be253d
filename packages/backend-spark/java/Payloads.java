package threadfold;

import java.lang.ref.WeakReference;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.broadcast.Broadcast;

/** Closures, data and packages as Spark broadcasts. The driver is asked only for those that Spark does not hold. */
final class Payloads {
  private final JavaSparkContext spark;
  /** Weak, so that Spark's cleaner removes a broadcast along with the last RDD that uses it. */
  private final Map<String, WeakReference<Broadcast<byte[]>>> known = new HashMap<>();
  private final Map<String, CompletableFuture<byte[]>> asked = new ConcurrentHashMap<>();

  Payloads(JavaSparkContext spark) {
    this.spark = spark;
  }

  synchronized HashMap<String, Broadcast<byte[]>> broadcast(int stage, List<String> ids) {
    known.values().removeIf(reference -> reference.get() == null);
    var broadcasts = new HashMap<String, Broadcast<byte[]>>();
    for (var id : ids) {
      var broadcast = known.containsKey(id) ? known.get(id).get() : null;
      if (broadcast == null) {
        broadcast = spark.broadcast(ask(stage, id));
        known.put(id, new WeakReference<>(broadcast));
      }
      broadcasts.put(id, broadcast);
    }
    return broadcasts;
  }

  private byte[] ask(int stage, String id) {
    var answer = new CompletableFuture<byte[]>();
    asked.put(id, answer);
    Driver.send(new Message("need").with("stage", stage).with("id", id));
    return answer.join();
  }

  void supply(String id, byte[] bytes) {
    asked.remove(id).complete(bytes);
  }
}

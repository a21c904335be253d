package threadfold;

import java.util.HashMap;
import java.util.Map;
import org.apache.spark.SparkEnv;
import org.apache.spark.rpc.RpcCallContext;
import org.apache.spark.rpc.RpcEndpoint;
import org.apache.spark.rpc.RpcEndpointRef;
import org.apache.spark.rpc.RpcEnv;
import org.apache.spark.util.RpcUtils;
import scala.PartialFunction;
import scala.reflect.ClassTag$;
import scala.runtime.AbstractPartialFunction;
import scala.runtime.BoxedUnit;

/** Deals out stretches of time from the driver, one after another, so that all executors together keep to a rate. */
final class TimeLines implements RpcEndpoint {
  private static final String NAME = "threadfold-time-lines";
  private static RpcEndpointRef driver;

  private final RpcEnv rpc = SparkEnv.get().rpcEnv();
  private final Map<String, Double> bookedUntil = new HashMap<>();

  static void serve() {
    SparkEnv.get().rpcEnv().setupEndpoint(NAME, new TimeLines());
  }

  /** On an executor: gives the milliseconds until the stretch starts. */
  static double ask(Message booking) {
    return driver().<Double>askSync(booking.bytes(), ClassTag$.MODULE$.apply(Double.class));
  }

  private static synchronized RpcEndpointRef driver() {
    if (driver == null) driver = RpcUtils.makeDriverRef(NAME, SparkEnv.get().conf(), SparkEnv.get().rpcEnv());
    return driver;
  }

  private synchronized double book(Message booking) {
    double now = System.nanoTime() / 1e6;
    bookedUntil.values().removeIf(until -> until < now);
    double start = bookedUntil.getOrDefault(booking.text("timeLine"), now);
    bookedUntil.put(booking.text("timeLine"), start + booking.header.path("milliseconds").asDouble());
    return start - now;
  }

  @Override
  public RpcEnv rpcEnv() {
    return rpc;
  }

  @Override
  public PartialFunction<Object, BoxedUnit> receiveAndReply(RpcCallContext caller) {
    return new Answer(caller);
  }

  // The inherited methods have generic signatures that javac cannot check.
  @SuppressWarnings("unchecked")
  private final class Answer extends AbstractPartialFunction<Object, BoxedUnit> {
    private final RpcCallContext caller;

    Answer(RpcCallContext caller) {
      this.caller = caller;
    }

    @Override
    public boolean isDefinedAt(Object message) {
      return message instanceof byte[];
    }

    @Override
    public BoxedUnit apply(Object message) {
      caller.reply(book(Message.of((byte[]) message)));
      return BoxedUnit.UNIT;
    }
  }
}

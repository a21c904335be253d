import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.flink.api.common.RuntimeExecutionMode;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.streaming.api.functions.windowing.RichWindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** The stream benchmark on Flink's DataStream API, as in src/programs/streams.ts. Arguments: windows, events, repeats. */
public class Windows {
  static final int PARALLELISM = 2;
  // Local mode is one JVM, so tasks can report through static fields.
  static final AtomicLong firstEventAt = new AtomicLong();
  static final AtomicLong lastResultAt = new AtomicLong();
  static final AtomicLong results = new AtomicLong();
  static final AtomicLong checksum = new AtomicLong();

  public static void main(String[] args) throws Exception {
    List<Double> times = new ArrayList<>();
    for (int repeat = 0; repeat < Integer.parseInt(args[2]); repeat++) {
      for (AtomicLong each : List.of(firstEventAt, lastResultAt, results, checksum)) each.set(0);
      run(args[0], Integer.parseInt(args[1]));
      times.add((lastResultAt.get() - firstEventAt.get()) / 1e6);
    }
    System.out.printf("{\"answer\":[%s,%s],\"times\":%s,\"peakBytes\":%s}%n", results, checksum, times, peakBytes());
    System.exit(0);
  }

  static Configuration settings() {
    Configuration settings = new Configuration();
    for (String host : List.of("rest.address", "rest.bind-address", "jobmanager.rpc.address", "jobmanager.bind-host",
        "taskmanager.host", "taskmanager.bind-host")) settings.setString(host, "127.0.0.1");
    settings.setString("rest.bind-port", "0");
    settings.setString("state.backend.type", "hashmap");
    settings.setString("pipeline.object-reuse", "true");
    // Fails rather than falling back to Kryo.
    settings.setString("pipeline.generic-types", "false");
    return settings;
  }

  static StreamExecutionEnvironment environment(Configuration settings) {
    StreamExecutionEnvironment env = StreamExecutionEnvironment.createLocalEnvironment(PARALLELISM, settings);
    env.setRuntimeMode(RuntimeExecutionMode.STREAMING);
    return env;
  }

  static void run(String windows, int events) throws Exception {
    StreamExecutionEnvironment env = environment(settings());
    env.<Tuple2<Integer, Integer>>fromSource(
            new Events(events), WatermarkStrategy.noWatermarks(), "events", Types.TUPLE(Types.INT, Types.INT))
        .keyBy(event -> event.f0, Types.INT)
        .window(assigner(windows))
        .aggregate(new Sum(), new Digest())
        .sinkTo(new DiscardingSink<>());
    env.execute();
  }

  static WindowAssigner<Object, TimeWindow> assigner(String windows) {
    return switch (windows) {
      case "tumbling" -> TumblingEventTimeWindows.of(Duration.ofSeconds(5));
      case "sliding" -> SlidingEventTimeWindows.of(Duration.ofSeconds(10), Duration.ofSeconds(2));
      case "session" -> EventTimeSessionWindows.withGap(Duration.ofMillis(500));
      default -> throw new IllegalArgumentException(windows);
    };
  }

  /** A mutable accumulator, so that adding boxes nothing. */
  static class Sum implements AggregateFunction<Tuple2<Integer, Integer>, long[], Long> {
    public long[] createAccumulator() {
      return new long[1];
    }

    public long[] add(Tuple2<Integer, Integer> event, long[] sum) {
      sum[0] += event.f1;
      return sum;
    }

    public long[] merge(long[] a, long[] b) {
      a[0] += b[0];
      return a;
    }

    public Long getResult(long[] sum) {
      return sum[0];
    }
  }

  static class Digest extends RichWindowFunction<Long, Long, Integer, TimeWindow> {
    long count;
    long total;

    @Override
    public void apply(Integer key, TimeWindow window, Iterable<Long> sum, Collector<Long> out) {
      count++;
      total += (key * 7919L + window.getStart() * 31 + window.getEnd() + sum.iterator().next() * 104_729) % 1_000_003;
    }

    @Override
    public void close() {
      results.addAndGet(count);
      checksum.addAndGet(total);
      lastResultAt.accumulateAndGet(System.nanoTime(), (a, b) -> a == 0 ? b : Math.max(a, b));
    }
  }

  /** On Linux; elsewhere 0. */
  static long peakBytes() throws Exception {
    Path status = Path.of("/proc/self/status");
    if (!Files.exists(status)) return 0;
    String line = Files.readAllLines(status).stream().filter(each -> each.startsWith("VmHWM")).findFirst().get();
    return 1024 * Long.parseLong(line.replaceAll("\\D", ""));
  }
}

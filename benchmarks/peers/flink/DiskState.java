import java.nio.file.Path;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.util.Collector;

/** src/programs/disk-state.ts on Flink's RocksDB backend, which gets the whole budget. The arguments are the same. */
public class DiskState {
  static final int TEXT_LENGTH = 256;
  static final int TEXTS = 1 << 20;

  public static void main(String[] args) throws Exception {
    int keys = Integer.parseInt(args[0]);
    Configuration settings = Windows.settings();
    settings.setString("state.backend.type", "rocksdb");
    settings.setString("taskmanager.memory.managed.size", args[1] + "m");
    settings.setString("execution.checkpointing.dir", Path.of(args[2]).toUri().toString());
    settings.setString("execution.checkpointing.incremental", "true");
    settings.setString("execution.checkpointing.interval", "10s");
    StreamExecutionEnvironment env = Windows.environment(settings);
    env.fromSource(new Numbers(keys + keys / 2), WatermarkStrategy.noWatermarks(), "numbers", Types.INT)
        .keyBy(n -> n < keys ? (int) (n * 7919L % keys) : Events.mix(n) % keys, Types.INT)
        .process(new Latest())
        .sinkTo(new DiscardingSink<>());
    env.execute();
    System.out.printf("{\"answer\":[%s,%s],\"times\":[%s],\"peakBytes\":%s}%n", Windows.results, Windows.checksum,
        (Windows.lastResultAt.get() - Windows.firstEventAt.get()) / 1e6, Windows.peakBytes());
    System.exit(0);
  }

  /** The numbers below a count. Each subtask makes every other one. */
  static class Numbers extends BareSource<Integer> {
    final int count;

    Numbers(int count) {
      this.count = count;
    }

    Share<Integer> shareOf(int subtask) {
      int[] next = {subtask};
      return output -> {
        for (int left = 128; left > 0 && next[0] < count; left--, next[0] += Windows.PARALLELISM) output.collect(next[0]);
        return next[0] < count;
      };
    }
  }

  static class Latest extends KeyedProcessFunction<Integer, Integer, Integer> {
    transient ValueState<Tuple2<Integer, String>> state;
    transient String letters;
    long count;
    long total;

    @Override
    public void open(OpenContext context) {
      state = getRuntimeContext().getState(new ValueStateDescriptor<>("latest", Types.TUPLE(Types.INT, Types.STRING)));
      char[] all = new char[TEXTS + TEXT_LENGTH];
      for (int n = 0; n < all.length; n++) all[n] = (char) (48 + Events.mix(n) % 75);
      letters = new String(all);
    }

    @Override
    public void processElement(Integer n, Context context, Collector<Integer> out) throws Exception {
      Tuple2<Integer, String> old = state.value();
      int start = Events.mix(n) % TEXTS;
      state.update(Tuple2.of(old == null ? 1 : old.f0 + 1, letters.substring(start, start + TEXT_LENGTH)));
      count++;
      total += old == null ? 0 : old.f0 + old.f1.length();
    }

    @Override
    public void close() {
      Windows.results.addAndGet(count);
      Windows.checksum.addAndGet(total);
      Windows.lastResultAt.accumulateAndGet(System.nanoTime(), (a, b) -> a == 0 ? b : Math.max(a, b));
    }
  }
}

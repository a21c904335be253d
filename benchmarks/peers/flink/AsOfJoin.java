import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.PrimitiveArrayTypeInfo;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.util.Collector;

/** The join of src/programs/as-of-join.ts. Arguments: the file of orders, that of prices, and repeats. */
public class AsOfJoin {
  public static class Row {
    public String type;
    public long time;
    public int product, amount;
  }

  static class Rows extends BareSource<Row> {
    final String path;

    Rows(String path) {
      this.path = path;
    }

    Share<Row> shareOf(int subtask) throws Exception {
      return JsonLines.share(path, Row.class, row -> row.time, subtask);
    }
  }

  public static void main(String[] args) throws Exception {
    List<Double> times = new ArrayList<>();
    for (int repeat = 0; repeat < Integer.parseInt(args[2]); repeat++) {
      for (AtomicLong each : List.of(Windows.firstEventAt, Windows.lastResultAt, Windows.results, Windows.checksum)) each.set(0);
      StreamExecutionEnvironment env = Windows.environment(Windows.settings());
      DataStream<Row> orders = rows(env, args[0]), prices = args[1].equals(args[0]) ? orders : rows(env, args[1]);
      orders.filter(row -> row.type.equals("order")).keyBy(row -> row.product, Types.INT)
          .connect(prices.filter(row -> row.type.equals("price")).keyBy(row -> row.product, Types.INT))
          .process(new Join())
          .sinkTo(new DiscardingSink<>());
      env.execute();
      times.add((Windows.lastResultAt.get() - Windows.firstEventAt.get()) / 1e6);
    }
    System.out.printf("{\"answer\":[%s,%s],\"times\":%s,\"peakBytes\":%s}%n",
        Windows.results, Windows.checksum, times, Windows.peakBytes());
    System.exit(0);
  }

  static DataStream<Row> rows(StreamExecutionEnvironment env, String path) {
    return env.fromSource(new Rows(path), WatermarkStrategy.noWatermarks(), path, Types.POJO(Row.class));
  }

  /**
   * The algorithm of Flink SQL's temporal join, with a key's rows as (time, amount) pairs in one primitive array. That is
   * cheaper than the map state which the SQL operator uses.
   */
  static class Join extends KeyedCoProcessFunction<Integer, Row, Row, Long> {
    transient ValueState<long[]> orders, prices;
    long count, total;

    @Override
    public void open(OpenContext context) {
      orders = state("orders");
      prices = state("prices");
    }

    ValueState<long[]> state(String name) {
      return getRuntimeContext().getState(new ValueStateDescriptor<>(name, PrimitiveArrayTypeInfo.LONG_PRIMITIVE_ARRAY_TYPE_INFO));
    }

    @Override
    public void processElement1(Row order, Context context, Collector<Long> out) throws Exception {
      orders.update(inserted(orders.value(), order));
      context.timerService().registerEventTimeTimer(order.time);
    }

    @Override
    public void processElement2(Row price, Context context, Collector<Long> out) throws Exception {
      prices.update(inserted(prices.value(), price));
    }

    @Override
    public void onTimer(long time, OnTimerContext context, Collector<Long> out) throws Exception {
      long[] waiting = orders.value(), versions = prices.value();
      int latest = -2, next = 0;
      while (versions != null && latest + 2 < versions.length && versions[latest + 2] <= time) latest += 2;
      for (; next < waiting.length && waiting[next] <= time; next += 2) {
        count++;
        total += (context.getCurrentKey() + waiting[next + 1] * (latest < 0 ? 0 : versions[latest + 1])) % 1_000_003;
      }
      if (next == waiting.length) orders.clear();
      else orders.update(Arrays.copyOfRange(waiting, next, waiting.length));
      if (latest > 0) prices.update(Arrays.copyOfRange(versions, latest, versions.length));
    }

    static long[] inserted(long[] rows, Row row) {
      long[] more = rows == null ? new long[2] : Arrays.copyOf(rows, rows.length + 2);
      int at = more.length - 2;
      for (; at > 0 && more[at - 2] > row.time; at -= 2) System.arraycopy(more, at - 2, more, at, 2);
      more[at] = row.time;
      more[at + 1] = row.amount;
      return more;
    }

    @Override
    public void close() {
      Windows.results.addAndGet(count);
      Windows.checksum.addAndGet(total);
      Windows.lastResultAt.accumulateAndGet(System.nanoTime(), (a, b) -> a == 0 ? b : Math.max(a, b));
    }
  }
}

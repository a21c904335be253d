import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichFlatMapFunction;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.api.java.tuple.Tuple4;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/**
 * The queries of src/programs/nexmark.ts on Flink's DataStream API. Each keeps just the fields that it needs before a
 * shuffle. Arguments: query, a file of events or their number, repeats.
 */
public class Nexmark {
  /** Two numbers and a score. */
  static final TypeInformation<Tuple3<Long, Long, Long>> SCORED = Types.TUPLE(Types.LONG, Types.LONG, Types.LONG);
  static final TumblingEventTimeWindows TEN_SECONDS = TumblingEventTimeWindows.of(Duration.ofSeconds(10));

  public static void main(String[] args) throws Exception {
    List<Double> times = new ArrayList<>();
    for (int repeat = 0; repeat < Integer.parseInt(args[2]); repeat++) {
      for (AtomicLong each : List.of(Windows.firstEventAt, Windows.lastResultAt, Windows.results, Windows.checksum)) each.set(0);
      StreamExecutionEnvironment env = Windows.environment(Windows.settings());
      DataStream<AuctionEvents.Event> events = env.fromSource(
          new AuctionEvents(args[1]), WatermarkStrategy.noWatermarks(), "events", Types.POJO(AuctionEvents.Event.class));
      query(args[0], events).sinkTo(new DiscardingSink<>());
      env.execute();
      times.add((Windows.lastResultAt.get() - Windows.firstEventAt.get()) / 1e6);
    }
    System.out.printf("{\"answer\":[%s,%s],\"times\":%s,\"peakBytes\":%s}%n",
        Windows.results, Windows.checksum, times, Windows.peakBytes());
    System.exit(0);
  }

  static DataStream<Long> query(String name, DataStream<AuctionEvents.Event> events) {
    return switch (name) {
      case "q1" -> digested(
          only("bid", events).map(e -> Tuple4.of(e.auction, e.bidder, e.price * 0.908, e.time),
              Types.<Tuple4<Integer, Integer, Double, Long>>TUPLE(Types.INT, Types.INT, Types.DOUBLE, Types.LONG)),
          bid -> bid.f0 + bid.f1 + bid.f2.longValue() + bid.f3);
      case "q2" -> digested(
          only("bid", events).filter(e -> e.auction % 123 == 0)
              .map(e -> Tuple2.of(e.auction, e.price), Types.<Tuple2<Integer, Integer>>TUPLE(Types.INT, Types.INT)),
          bid -> bid.f0 + bid.f1);
      case "q3" -> digested(
          events.filter(e -> e.type.equals("auction") ? e.category == 10
                  : e.type.equals("person") && (e.state.equals("OR") || e.state.equals("ID") || e.state.equals("CA")))
              .keyBy(e -> e.type.equals("auction") ? e.seller : e.id, Types.INT).process(new Offers()),
          offer -> offer.f3 + offer.f0.length() + offer.f1.length() + offer.f2.length());
      case "q4" -> meanWinningBids(events);
      case "q5" -> digested(
          only("bid", events).map(e -> e.auction, Types.INT).keyBy(auction -> auction, Types.INT)
              .window(SlidingEventTimeWindows.of(Duration.ofSeconds(10), Duration.ofSeconds(2)))
              .aggregate(new Count(), new WithWindow())
              .keyBy(count -> count.f1, Types.LONG).window(TumblingEventTimeWindows.of(Duration.ofSeconds(2)))
              .aggregate(new Highest(), new Each<>(), Types.LIST(SCORED), Types.LIST(SCORED), SCORED),
          item -> item.f0 + item.f1 + item.f2);
      case "q7" -> digested(
          only("bid", events).map(e -> Tuple3.of((long) e.auction, (long) e.bidder, (long) e.price), SCORED)
              .keyBy(bid -> bid.f1 % 64, Types.LONG).window(TEN_SECONDS)
              .aggregate(new Highest(), new Each<>(), Types.LIST(SCORED), Types.LIST(SCORED), SCORED)
              .keyBy(bid -> 0, Types.INT).window(TEN_SECONDS)
              .aggregate(new Highest(), new Each<>(), Types.LIST(SCORED), Types.LIST(SCORED), SCORED),
          bid -> bid.f0 + bid.f1 + bid.f2);
      case "q8" -> digested(
          only("person", events).map(e -> Tuple2.of(e.id, e.name), Types.<Tuple2<Integer, String>>TUPLE(Types.INT, Types.STRING))
              .join(only("auction", events).map(e -> Tuple2.of(e.seller, e.id), Types.<Tuple2<Integer, Integer>>TUPLE(Types.INT, Types.INT)))
              .where(person -> person.f0, Types.INT).equalTo(auction -> auction.f0, Types.INT).window(TEN_SECONDS)
              .apply((Tuple2<Integer, String> person, Tuple2<Integer, Integer> auction) -> Tuple3.of(person.f0, person.f1, auction.f1),
                  Types.<Tuple3<Integer, String, Integer>>TUPLE(Types.INT, Types.STRING, Types.INT)),
          person -> person.f0 + person.f1.length() + person.f2);
      default -> throw new IllegalArgumentException(name);
    };
  }

  static DataStream<AuctionEvents.Event> only(String type, DataStream<AuctionEvents.Event> events) {
    return events.filter(event -> event.type.equals(type));
  }

  static DataStream<Long> meanWinningBids(DataStream<AuctionEvents.Event> events) {
    Map<Long, Long> last = new HashMap<>();
    // An auction is (id, expires, category), and a bid (auction, -1, price).
    return digested(
        events.filter(e -> !e.type.equals("person"))
            .map(e -> e.type.equals("bid") ? Tuple3.of((long) e.auction, -1L, (long) e.price)
                : Tuple3.of((long) e.id, e.expires, (long) e.category), SCORED)
            .keyBy(e -> e.f0, Types.LONG).process(new Winners())
            .keyBy(winner -> winner.f0, Types.LONG).reduce((a, b) -> Tuple3.of(a.f0, a.f1 + b.f1, a.f2 + b.f2)),
        total -> {
          Long before = last.put(total.f0, total.f1 / total.f2);
          return total.f1 / total.f2 - (before == null ? 0 : before);
        });
  }

  /** Gives (category, price, 1). A bid may overtake its auction, which another subtask reads, and then waits for it. */
  static class Winners extends KeyedProcessFunction<Long, Tuple3<Long, Long, Long>, Tuple3<Long, Long, Long>> {
    /** Expires, category and the highest bid. */
    ValueState<long[]> auction;
    ListState<long[]> early;

    public void open(OpenContext context) {
      auction = getRuntimeContext().getState(new ValueStateDescriptor<>("auction", long[].class));
      early = getRuntimeContext().getListState(new ListStateDescriptor<>("early", long[].class));
    }

    public void processElement(Tuple3<Long, Long, Long> event, Context context, Collector<Tuple3<Long, Long, Long>> out)
        throws Exception {
      long[] state = auction.value();
      if (event.f1 >= 0) {
        state = new long[] {event.f1, event.f2, 0};
        for (long[] bid : early.get()) if (bid[0] <= state[0]) state[2] = Math.max(state[2], bid[1]);
        early.clear();
        auction.update(state);
        context.timerService().registerEventTimeTimer(state[0]);
      } else if (state == null) {
        early.add(new long[] {context.timestamp(), event.f2});
        context.timerService().registerEventTimeTimer(context.timestamp() / 1000 * 1000 + 1000);
      } else if (context.timestamp() <= state[0]) state[2] = Math.max(state[2], event.f2);
    }

    public void onTimer(long time, OnTimerContext context, Collector<Tuple3<Long, Long, Long>> out) throws Exception {
      long[] state = auction.value();
      early.clear();
      if (state == null || time != state[0]) return;
      if (state[2] > 0) out.collect(Tuple3.of(state[1], state[2], 1L));
      auction.clear();
    }
  }

  static class Offers extends KeyedProcessFunction<Integer, AuctionEvents.Event, Tuple4<String, String, String, Integer>> {
    ValueState<String[]> seller;
    ListState<Integer> waiting;

    public void open(OpenContext context) {
      seller = getRuntimeContext().getState(new ValueStateDescriptor<>("seller", String[].class));
      waiting = getRuntimeContext().getListState(new ListStateDescriptor<>("waiting", Types.INT));
    }

    public void processElement(AuctionEvents.Event event, Context context, Collector<Tuple4<String, String, String, Integer>> out)
        throws Exception {
      if (event.type.equals("person")) seller.update(new String[] {event.name, event.city, event.state});
      else waiting.add(event.id);
      String[] person = seller.value();
      if (person == null) return;
      for (int auction : waiting.get()) out.collect(Tuple4.of(person[0], person[1], person[2], auction));
      waiting.clear();
    }
  }

  static class Count implements AggregateFunction<Integer, long[], Long> {
    public long[] createAccumulator() {
      return new long[1];
    }

    public long[] add(Integer auction, long[] count) {
      count[0]++;
      return count;
    }

    public long[] merge(long[] a, long[] b) {
      a[0] += b[0];
      return a;
    }

    public Long getResult(long[] count) {
      return count[0];
    }
  }

  static class WithWindow implements WindowFunction<Long, Tuple3<Long, Long, Long>, Integer, TimeWindow> {
    public void apply(Integer auction, TimeWindow window, Iterable<Long> count, Collector<Tuple3<Long, Long, Long>> out) {
      out.collect(Tuple3.of((long) auction, window.getEnd(), count.iterator().next()));
    }
  }

  /** All that share the highest score. */
  static class Highest
      implements AggregateFunction<Tuple3<Long, Long, Long>, List<Tuple3<Long, Long, Long>>, List<Tuple3<Long, Long, Long>>> {
    public List<Tuple3<Long, Long, Long>> createAccumulator() {
      return new ArrayList<>();
    }

    public List<Tuple3<Long, Long, Long>> add(Tuple3<Long, Long, Long> item, List<Tuple3<Long, Long, Long>> best) {
      if (!best.isEmpty() && item.f2 > best.get(0).f2) best.clear();
      if (best.isEmpty() || item.f2.equals(best.get(0).f2)) best.add(item.copy());
      return best;
    }

    public List<Tuple3<Long, Long, Long>> merge(List<Tuple3<Long, Long, Long>> a, List<Tuple3<Long, Long, Long>> b) {
      for (Tuple3<Long, Long, Long> item : b) add(item, a);
      return a;
    }

    public List<Tuple3<Long, Long, Long>> getResult(List<Tuple3<Long, Long, Long>> best) {
      return best;
    }
  }

  static class Each<T, K> extends ProcessWindowFunction<List<T>, T, K, TimeWindow> {
    public void process(K key, Context context, Iterable<List<T>> lists, Collector<T> out) {
      lists.iterator().next().forEach(out::collect);
    }
  }

  interface Digest<T> extends java.io.Serializable {
    long of(T result);
  }

  static <T> DataStream<Long> digested(DataStream<T> results, Digest<T> digest) {
    return results.flatMap(new RichFlatMapFunction<T, Long>() {
      long count;
      long total;

      public void flatMap(T result, Collector<Long> out) {
        count++;
        total += digest.of(result) % 1_000_003;
      }

      public void close() {
        Windows.results.addAndGet(count);
        Windows.checksum.addAndGet(total);
        Windows.lastResultAt.accumulateAndGet(System.nanoTime(), (a, b) -> a == 0 ? b : Math.max(a, b));
      }
    }, Types.LONG);
  }
}

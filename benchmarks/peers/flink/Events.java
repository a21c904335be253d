import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.connector.source.ReaderOutput;
import org.apache.flink.api.java.tuple.Tuple2;

/**
 * The events of src/streams/workload.ts as (key, value), with the time on the record. Each subtask makes every other
 * one. A source that gave each half of the range would hold the watermark back, and Flink's state with it.
 */
public class Events extends BareSource<Tuple2<Integer, Integer>> {
  static final int KEYS = 10_000;
  static final int PER_MS = 100;
  static final int DISORDER_MS = 200;
  static final int PER_WATERMARK = 1024;

  final int count;

  Events(int count) {
    this.count = count;
  }

  static int mix(int value) {
    int hash = (value ^ (value >>> 16)) * 0x85ebca6b;
    hash = (hash ^ (hash >>> 13)) * 0xc2b2ae35;
    return (hash ^ (hash >>> 16)) >>> 2;
  }

  Share<Tuple2<Integer, Integer>> shareOf(int subtask) {
    return new Share<>() {
      final Tuple2<Integer, Integer> event = new Tuple2<>();
      int next = subtask;

      public boolean emit(ReaderOutput<Tuple2<Integer, Integer>> output) {
        for (int left = PER_WATERMARK; left > 0 && next < count; left--, next += Windows.PARALLELISM) {
          int hash = mix(next);
          event.f0 = hash % KEYS;
          event.f1 = hash % 97;
          output.collect(event, 1_700_000_000_000L + next / PER_MS - hash / KEYS % DISORDER_MS);
        }
        output.emitWatermark(new Watermark(1_700_000_000_000L + next / PER_MS - DISORDER_MS - 1));
        return next < count;
      }
    };
  }
}

import java.util.Collection;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.connector.source.Boundedness;
import org.apache.flink.api.connector.source.ReaderOutput;
import org.apache.flink.api.connector.source.Source;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.api.connector.source.SplitEnumerator;
import org.apache.flink.api.connector.source.SplitEnumeratorContext;
import org.apache.flink.api.connector.source.lib.NumberSequenceSource;
import org.apache.flink.api.connector.source.lib.NumberSequenceSource.NumberSequenceSplit;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.core.io.InputStatus;
import org.apache.flink.core.io.SimpleVersionedSerializer;

/**
 * The events of src/streams/workload.ts as (key, value), with the time on the record. Each subtask makes every other
 * one. A source that gave each half of the range would hold the watermark back, and Flink's state with it.
 */
public class Events implements Source<Tuple2<Integer, Integer>, NumberSequenceSplit, Collection<NumberSequenceSplit>> {
  static final int KEYS = 10_000;
  static final int PER_MS = 100;
  static final int DISORDER_MS = 200;
  static final int PER_WATERMARK = 1024;

  final int count;
  /** Lends its enumerator, which is never asked for a split. */
  final NumberSequenceSource bookkeeping = new NumberSequenceSource(0, 1);

  Events(int count) {
    this.count = count;
  }

  static int mix(int value) {
    int hash = (value ^ (value >>> 16)) * 0x85ebca6b;
    hash = (hash ^ (hash >>> 13)) * 0xc2b2ae35;
    return (hash ^ (hash >>> 16)) >>> 2;
  }

  public SourceReader<Tuple2<Integer, Integer>, NumberSequenceSplit> createReader(SourceReaderContext context) {
    return new SourceReader<>() {
      final Tuple2<Integer, Integer> event = new Tuple2<>();
      int next = context.getIndexOfSubtask();

      public InputStatus pollNext(ReaderOutput<Tuple2<Integer, Integer>> output) {
        Windows.firstEventAt.compareAndSet(0, System.nanoTime());
        for (int left = PER_WATERMARK; left > 0 && next < count; left--, next += Windows.PARALLELISM) {
          int hash = mix(next);
          event.f0 = hash % KEYS;
          event.f1 = hash % 97;
          output.collect(event, 1_700_000_000_000L + next / PER_MS - hash / KEYS % DISORDER_MS);
        }
        output.emitWatermark(new Watermark(1_700_000_000_000L + next / PER_MS - DISORDER_MS - 1));
        return next < count ? InputStatus.MORE_AVAILABLE : InputStatus.END_OF_INPUT;
      }

      public CompletableFuture<Void> isAvailable() {
        return CompletableFuture.completedFuture(null);
      }

      public List<NumberSequenceSplit> snapshotState(long checkpoint) {
        return List.of();
      }

      public void start() {}

      public void addSplits(List<NumberSequenceSplit> splits) {}

      public void notifyNoMoreSplits() {}

      public void close() {}
    };
  }

  public Boundedness getBoundedness() {
    return Boundedness.BOUNDED;
  }

  public SplitEnumerator<NumberSequenceSplit, Collection<NumberSequenceSplit>> createEnumerator(
      SplitEnumeratorContext<NumberSequenceSplit> context) {
    return bookkeeping.createEnumerator(context);
  }

  public SplitEnumerator<NumberSequenceSplit, Collection<NumberSequenceSplit>> restoreEnumerator(
      SplitEnumeratorContext<NumberSequenceSplit> context, Collection<NumberSequenceSplit> saved) {
    return bookkeeping.restoreEnumerator(context, saved);
  }

  public SimpleVersionedSerializer<NumberSequenceSplit> getSplitSerializer() {
    return bookkeeping.getSplitSerializer();
  }

  public SimpleVersionedSerializer<Collection<NumberSequenceSplit>> getEnumeratorCheckpointSerializer() {
    return bookkeeping.getEnumeratorCheckpointSerializer();
  }
}

import java.util.Collection;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.flink.api.connector.source.Boundedness;
import org.apache.flink.api.connector.source.ReaderOutput;
import org.apache.flink.api.connector.source.Source;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.api.connector.source.SplitEnumerator;
import org.apache.flink.api.connector.source.SplitEnumeratorContext;
import org.apache.flink.api.connector.source.lib.NumberSequenceSource;
import org.apache.flink.api.connector.source.lib.NumberSequenceSource.NumberSequenceSplit;
import org.apache.flink.core.io.InputStatus;
import org.apache.flink.core.io.SimpleVersionedSerializer;

/** A source with no splits, whose subtasks know their shares by their index. */
public abstract class BareSource<T> implements Source<T, NumberSequenceSplit, Collection<NumberSequenceSplit>> {
  /** Lends its enumerator, which is never asked for a split. */
  final NumberSequenceSource bookkeeping = new NumberSequenceSource(0, 1);

  interface Share<T> {
    /** Emits some records and a watermark, and tells whether there are more. */
    boolean emit(ReaderOutput<T> output) throws Exception;
  }

  abstract Share<T> shareOf(int subtask) throws Exception;

  public SourceReader<T, NumberSequenceSplit> createReader(SourceReaderContext context) throws Exception {
    Share<T> share = shareOf(context.getIndexOfSubtask());
    return new SourceReader<>() {
      public InputStatus pollNext(ReaderOutput<T> output) throws Exception {
        Windows.firstEventAt.compareAndSet(0, System.nanoTime());
        return share.emit(output) ? InputStatus.MORE_AVAILABLE : InputStatus.END_OF_INPUT;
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

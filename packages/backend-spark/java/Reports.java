package threadfold;

import java.util.ArrayList;
import java.util.List;
import org.apache.spark.util.AccumulatorV2;

/** Carries the output of each task that Spark accepts to the driver. A shuffle's map task has no other way back. */
final class Reports extends AccumulatorV2<byte[], List<byte[]>> {
  private static final long serialVersionUID = 1;

  /** Replaced and never changed, because heartbeats read it from another thread. */
  private volatile ArrayList<byte[]> messages = new ArrayList<>();

  @Override
  public void add(byte[] message) {
    var longer = new ArrayList<>(messages);
    longer.add(message);
    messages = longer;
  }

  /** Spark calls this on the driver, before it counts the task as done. */
  @Override
  public void merge(AccumulatorV2<byte[], List<byte[]>> task) {
    for (var message : task.value()) Driver.send(Message.of(message));
  }

  @Override
  public List<byte[]> value() {
    return messages;
  }

  @Override
  public boolean isZero() {
    return messages.isEmpty();
  }

  @Override
  public Reports copy() {
    var copy = new Reports();
    copy.messages = messages;
    return copy;
  }

  @Override
  public void reset() {
    messages = new ArrayList<>();
  }
}

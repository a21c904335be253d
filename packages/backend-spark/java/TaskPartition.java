package threadfold;

import java.io.Serializable;
import org.apache.spark.Partition;

/** One task: its plan, which only Node can read, and the partitions of other RDDs that hold its input. */
final class TaskPartition implements Partition {
  private static final long serialVersionUID = 1;

  static final class Input implements Serializable {
    private static final long serialVersionUID = 1;

    /** An index into the RDD's sources. */
    final int source;
    final Partition partition;

    Input(int source, Partition partition) {
      this.source = source;
      this.partition = partition;
    }
  }

  private final int index;
  /** The driver's number for it, which differs from the index when a stage covers only some partitions. */
  final int partition;
  byte[] task;
  Input[] inputs;
  /** Where Spark should run it, or null. */
  String location;

  TaskPartition(int index, int partition, byte[] task, Input... inputs) {
    this.index = index;
    this.partition = partition;
    this.task = task;
    this.inputs = inputs;
  }

  @Override
  public int index() {
    return index;
  }

  @Override
  public int hashCode() {
    return index;
  }

  @Override
  public boolean equals(Object other) {
    return this == other;
  }
}

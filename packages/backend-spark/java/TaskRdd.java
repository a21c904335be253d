package threadfold;

import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import org.apache.spark.Dependency;
import org.apache.spark.NarrowDependency;
import org.apache.spark.Partition;
import org.apache.spark.SparkContext;
import org.apache.spark.TaskContext;
import org.apache.spark.rdd.RDD;
import scala.Tuple2;
import scala.reflect.ClassTag$;

/** A stage as a Spark RDD. Each partition is one task in Node, and its elements are the blocks that the task stores. */
final class TaskRdd extends RDD<Tuple2<int[], byte[]>> {
  private static final long serialVersionUID = 1;

  final int stage;
  final String title;
  private final transient TaskPartition[] tasks;
  private final ArrayList<BlockSource> sources;
  private StagePlan plan;

  TaskRdd(
      SparkContext spark, int stage, String title, StagePlan plan, List<BlockSource> sources, TaskPartition... tasks) {
    super(spark, Scala.list(List.<Dependency<?>>of()), ClassTag$.MODULE$.apply(Tuple2.class));
    this.stage = stage;
    this.title = title;
    this.plan = plan;
    this.sources = new ArrayList<>(sources);
    this.tasks = tasks;
    setName(title);
  }

  /** One task that does nothing. A job on it makes Spark write a shuffle without reading it. */
  static TaskRdd after(TaskRdd writers, BlockSource shuffle) {
    var idle = new TaskPartition(0, 0, null);
    return new TaskRdd(writers.context(), writers.stage, writers.title, null, List.of(shuffle), idle);
  }

  @Override
  public Partition[] getPartitions() {
    return tasks;
  }

  @Override
  public scala.collection.immutable.List<Dependency<?>> getDependencies() {
    var dependencies = new ArrayList<Dependency<?>>();
    for (int source = 0; source < sources.size(); source++) dependencies.add(new Reads(source));
    return Scala.list(dependencies);
  }

  @Override
  public scala.collection.immutable.List<String> getPreferredLocations(Partition partition) {
    var location = ((TaskPartition) partition).location;
    return Scala.list(location == null ? List.<String>of() : List.of(location));
  }

  @Override
  public scala.collection.Iterator<Tuple2<int[], byte[]>> compute(Partition partition, TaskContext context) {
    var task = (TaskPartition) partition;
    if (task.inputs == null) throw Failures.last("Its lineage was cut.", new Message("lost").with("origin", stage));
    return Scala.iterator(task.task == null ? Collections.emptyIterator() : new TaskRun(this, plan, task, context));
  }

  Iterator<Tuple2<int[], byte[]>> read(TaskPartition.Input input, TaskContext context) {
    return Scala.toJava(sources.get(input.source).rdd.iterator(input.partition, context));
  }

  /** Forgets how the blocks were made. If any are lost after this, the driver has to plan them again. */
  void cutLineage() {
    for (var task : tasks) {
      task.task = null;
      task.inputs = null;
    }
    plan = null;
    sources.clear();
    clearDependencies();
  }

  private final class Reads extends NarrowDependency<Tuple2<int[], byte[]>> {
    private static final long serialVersionUID = 1;
    private final int source;

    Reads(int source) {
      super(sources.get(source).rdd);
      this.source = source;
    }

    @Override
    public scala.collection.immutable.List<Object> getParents(int index) {
      var parents = new ArrayList<Object>();
      for (var input : tasks[index].inputs) if (input.source == source) parents.add(input.partition.index());
      return Scala.list(parents);
    }
  }
}

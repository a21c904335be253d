package threadfold;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.apache.spark.FutureAction;
import org.apache.spark.storage.StorageLevel;
import scala.Tuple2;
import scala.collection.Iterator;
import scala.concurrent.Await;
import scala.concurrent.duration.Duration;
import scala.runtime.AbstractFunction1;
import scala.runtime.BoxedUnit;

/** Runs one of the driver's stages as one Spark job, on a thread of its own. */
final class StageRun implements Runnable {
  static final String STAGE_PROPERTY = "threadfold.stage";
  /** Spark drops events when it is overloaded, so the wait for the last ones has an end. */
  private static final long SETTLE_MILLIS = 10_000;

  final int stage;
  final TaskPartition[] tasks;
  volatile int rddId = -1;
  private final Bridge bridge;
  private final Message request;
  private final List<BlockSource> sources = new ArrayList<>();
  private final Set<Long> runningTasks = new HashSet<>();
  private FutureAction<?> job;
  private boolean cancelled;
  private boolean jobEnded;

  /** Takes hold of the input at once, because the driver's next message may release it. */
  StageRun(Bridge bridge, Message request) {
    this.bridge = bridge;
    this.request = request;
    stage = request.number("stage");
    var described = request.header.get("tasks");
    tasks = new TaskPartition[described.size()];
    for (int index = 0; index < tasks.length; index++) {
      var task = described.get(index);
      var inputs = new TaskPartition.Input[task.get("inputs").size()];
      for (int read = 0; read < inputs.length; read++) inputs[read] = input(task.get("inputs").get(read));
      tasks[index] = new TaskPartition(index, task.get("partition").asInt(), request.parts.get(index + 1), inputs);
    }
  }

  private TaskPartition.Input input(JsonNode place) {
    var source = bridge.stored.get(place.get("stage").asInt());
    if (!sources.contains(source)) sources.add(source);
    return new TaskPartition.Input(sources.indexOf(source), source.rdd.partitions()[place.get("index").asInt()]);
  }

  @Override
  public void run() {
    var ending = new Message("done");
    try {
      compute();
    } catch (Throwable error) {
      // The application is ending, and that is what the driver should hear of.
      if (bridge.spark.sc().isStopped()) return;
      var reason = String.valueOf(error.getMessage() == null ? error : error.getMessage());
      ending = Failures.in(reason).orElse(new Message("aborted").with("reason", reason));
    }
    settle();
    bridge.running.remove(stage);
    Driver.send(ending.with("stage", stage).with("ends", true));
  }

  private void compute() throws Exception {
    var spark = bridge.spark;
    var title = request.text("name");
    spark.setCallSite(title);
    spark.setJobGroup("threadfold job " + request.number("job"), title);
    spark.setLocalProperty(STAGE_PROPERTY, String.valueOf(stage));
    var rdd = new TaskRdd(spark.sc(), stage, title, new StagePlan(bridge, request), sources, tasks);
    rddId = rdd.id();

    var keep = request.text("keep");
    var output = keep.equals("shuffle") ? BlockSource.shuffled(rdd, request.number("buckets")) : new BlockSource(rdd);
    if (keep.equals("memory")) rdd.persist(StorageLevel.MEMORY_AND_DISK());
    if (keep.equals("disk")) rdd.persist(StorageLevel.DISK_ONLY());
    if (!keep.equals("nothing")) bridge.stored.put(stage, output);
    Await.result(submit(keep.equals("shuffle") ? TaskRdd.after(rdd, output) : rdd), Duration.Inf());
    if (request.flag("cut")) rdd.cutLineage();
  }

  private synchronized FutureAction<?> submit(TaskRdd rdd) throws InterruptedException {
    if (cancelled) throw new InterruptedException("The stage was cancelled.");
    var all = new ArrayList<Object>();
    for (var partition : rdd.partitions()) all.add(partition.index());
    job = bridge.spark.sc().submitJob(rdd, new Finish(), Scala.list(all), (index, done) -> BoxedUnit.UNIT, () -> true);
    return job;
  }

  synchronized void cancel() {
    cancelled = true;
    if (job != null) job.cancel();
  }

  synchronized void onTaskStart(long task) {
    runningTasks.add(task);
  }

  synchronized void onTaskEnd(long task) {
    runningTasks.remove(task);
    notifyAll();
  }

  synchronized void onJobEnd() {
    jobEnded = true;
    notifyAll();
  }

  /** Spark ends a failed job before its other tasks, which could still write to a folder that the driver clears. */
  private synchronized void settle() {
    long deadline = System.currentTimeMillis() + SETTLE_MILLIS;
    try {
      while (job != null && !(jobEnded && runningTasks.isEmpty()) && System.currentTimeMillis() < deadline) wait(100);
    } catch (InterruptedException stopping) {
      Thread.currentThread().interrupt();
    }
  }

  /** Runs a task that stores nothing to its end. Spark has run a cached one to its end already. */
  private static final class Finish extends AbstractFunction1<Iterator<Tuple2<int[], byte[]>>, Boolean>
      implements Serializable {
    private static final long serialVersionUID = 1;

    @Override
    public Boolean apply(Iterator<Tuple2<int[], byte[]>> blocks) {
      return blocks.hasNext();
    }
  }
}

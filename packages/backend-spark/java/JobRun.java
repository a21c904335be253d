package threadfold;

import java.io.Serializable;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.spark.FutureAction;
import scala.Tuple2;
import scala.collection.Iterator;
import scala.concurrent.Await;
import scala.concurrent.duration.Duration;
import scala.runtime.AbstractFunction1;
import scala.runtime.BoxedUnit;

/** Runs one of the driver's requests as one Spark job, on a thread of its own. */
abstract class JobRun implements Runnable {
  static final String STAGE_PROPERTY = "threadfold.stage";
  /** Spark drops events when it is overloaded, so the wait for the last ones has an end. */
  private static final long SETTLE_MILLIS = 10_000;

  final int stage;
  /** The tasks of each of its RDDs, by the RDD's id. */
  final Map<Integer, TaskPartition[]> tasksByRdd = new ConcurrentHashMap<>();
  protected final Bridge bridge;
  protected final Message request;
  private final Set<Long> runningTasks = new HashSet<>();
  private FutureAction<?> job;
  private boolean cancelled;
  private boolean jobEnded;

  JobRun(Bridge bridge, Message request) {
    this.bridge = bridge;
    this.request = request;
    stage = request.number("stage");
  }

  /** Builds the RDDs, and calls `await` with the last. */
  protected abstract void compute() throws Exception;

  /** Is called once no task is running any more. */
  protected void cleanUp() {}

  @Override
  public void run() {
    var ending = new Message("done");
    try {
      bridge.spark.setCallSite(request.text("name"));
      bridge.spark.setLocalProperty(STAGE_PROPERTY, String.valueOf(stage));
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
    cleanUp();
  }

  protected void await(TaskRdd rdd) throws Exception {
    Await.result(submit(rdd), Duration.Inf());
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

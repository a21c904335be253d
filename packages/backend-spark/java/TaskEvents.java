package threadfold;

import java.util.HashMap;
import java.util.Map;
import org.apache.spark.TaskFailedReason;
import org.apache.spark.TaskKilled;
import org.apache.spark.scheduler.SparkListener;
import org.apache.spark.scheduler.SparkListenerApplicationEnd;
import org.apache.spark.scheduler.SparkListenerJobEnd;
import org.apache.spark.scheduler.SparkListenerJobStart;
import org.apache.spark.scheduler.SparkListenerStageSubmitted;
import org.apache.spark.scheduler.SparkListenerTaskEnd;
import org.apache.spark.scheduler.SparkListenerTaskStart;
import org.apache.spark.scheduler.TaskInfo;

/** Tells the driver which attempts start and fail. No result depends on it, because Spark may drop events. */
final class TaskEvents extends SparkListener {
  private final Map<Integer, JobRun> running;
  private final Map<Integer, JobRun> byJob = new HashMap<>();
  private final Map<Integer, JobRun> bySparkStage = new HashMap<>();
  private final Map<Integer, TaskPartition[]> tasksBySparkStage = new HashMap<>();

  TaskEvents(Map<Integer, JobRun> running) {
    this.running = running;
  }

  @Override
  public void onJobStart(SparkListenerJobStart event) {
    bySparkStage.values().removeIf(run -> !running.containsKey(run.stage));
    tasksBySparkStage.keySet().retainAll(bySparkStage.keySet());
    var run = running.get(Integer.valueOf(event.properties().getProperty(JobRun.STAGE_PROPERTY, "-1")));
    if (run != null) byJob.put(event.jobId(), run);
  }

  @Override
  public void onJobEnd(SparkListenerJobEnd event) {
    var run = byJob.remove(event.jobId());
    if (run != null) run.onJobEnd();
  }

  @Override
  public void onStageSubmitted(SparkListenerStageSubmitted event) {
    int rddId = event.stageInfo().rddInfos().head().id();
    for (var run : running.values()) {
      if (!run.tasksByRdd.containsKey(rddId)) continue;
      bySparkStage.put(event.stageInfo().stageId(), run);
      tasksBySparkStage.put(event.stageInfo().stageId(), run.tasksByRdd.get(rddId));
    }
  }

  @Override
  public void onTaskStart(SparkListenerTaskStart event) {
    var run = bySparkStage.get(event.stageId());
    if (run == null) return;
    run.onTaskStart(event.taskInfo().taskId());
    Driver.send(about(event.stageId(), event.taskInfo(), new Message("start")));
  }

  @Override
  public void onTaskEnd(SparkListenerTaskEnd event) {
    var run = bySparkStage.get(event.stageId());
    if (run == null) return;
    if (event.reason() instanceof TaskFailedReason && !(event.reason() instanceof TaskKilled)) {
      var reason = ((TaskFailedReason) event.reason()).toErrorString();
      var failure = Failures.in(reason).filter(message -> message.type().equals("failure"));
      var message = failure.orElse(new Message("failure").with("reason", reason));
      Driver.send(about(event.stageId(), event.taskInfo(), message));
    }
    run.onTaskEnd(event.taskInfo().taskId());
  }

  /** The cluster can end an application too, and the driver learns of it when this process ends. */
  @Override
  public void onApplicationEnd(SparkListenerApplicationEnd event) {
    Bridge.daemon("threadfold exit", Bridge::exit);
  }

  private Message about(int sparkStage, TaskInfo task, Message message) {
    return message
        .with("stage", bySparkStage.get(sparkStage).stage)
        .with("partition", tasksBySparkStage.get(sparkStage)[task.partitionId()].partition)
        .with("attempt", task.attemptNumber())
        .with("executor", task.executorId());
  }
}

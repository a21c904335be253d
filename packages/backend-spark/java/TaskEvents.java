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
  private final Map<Integer, StageRun> running;
  private final Map<Integer, StageRun> byJob = new HashMap<>();
  private final Map<Integer, StageRun> bySparkStage = new HashMap<>();

  TaskEvents(Map<Integer, StageRun> running) {
    this.running = running;
  }

  @Override
  public void onJobStart(SparkListenerJobStart event) {
    bySparkStage.values().removeIf(run -> !running.containsKey(run.stage));
    var run = running.get(Integer.valueOf(event.properties().getProperty(StageRun.STAGE_PROPERTY, "-1")));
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
    for (var run : running.values()) if (run.rddId == rddId) bySparkStage.put(event.stageInfo().stageId(), run);
  }

  @Override
  public void onTaskStart(SparkListenerTaskStart event) {
    var run = bySparkStage.get(event.stageId());
    if (run == null) return;
    run.onTaskStart(event.taskInfo().taskId());
    Driver.send(about(run, event.taskInfo(), new Message("start")));
  }

  @Override
  public void onTaskEnd(SparkListenerTaskEnd event) {
    var run = bySparkStage.get(event.stageId());
    if (run == null) return;
    if (event.reason() instanceof TaskFailedReason && !(event.reason() instanceof TaskKilled)) {
      var reason = ((TaskFailedReason) event.reason()).toErrorString();
      var failure = Failures.in(reason).filter(message -> message.type().equals("failure"));
      Driver.send(about(run, event.taskInfo(), failure.orElse(new Message("failure").with("reason", reason))));
    }
    run.onTaskEnd(event.taskInfo().taskId());
  }

  /** The cluster can end an application too, and the driver learns of it when this process ends. */
  @Override
  public void onApplicationEnd(SparkListenerApplicationEnd event) {
    Bridge.daemon("threadfold exit", Bridge::exit);
  }

  private static Message about(StageRun run, TaskInfo task, Message message) {
    return message
        .with("stage", run.stage)
        .with("partition", run.tasks[task.partitionId()].partition)
        .with("attempt", task.attemptNumber())
        .with("executor", task.executorId());
  }
}

package threadfold;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.Iterator;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.Set;
import org.apache.spark.SparkEnv;
import org.apache.spark.TaskContext;
import org.apache.spark.TaskKilledException;
import org.apache.spark.util.TaskCompletionListener;
import scala.Tuple2;

/**
 * One attempt at a task, as the blocks that it stores. Node asks and this answers, all on Spark's task thread, so
 * neither pipe can fill up while the other waits, and a failed fetch reaches Spark as itself.
 */
final class TaskRun implements Iterator<Tuple2<int[], byte[]>> {
  private static final int BATCH_BYTES = 1 << 18;
  /** The messages after which Node waits for an answer. */
  private static final Set<String> QUESTIONS = Set.of("read", "fetch", "book");

  private final TaskRdd rdd;
  private final StagePlan plan;
  private final TaskPartition task;
  private final TaskContext context;
  private final Map<Integer, Iterator<Tuple2<int[], byte[]>>> cursors = new HashMap<>();
  /** Null once the task has ended. */
  private NodeProcess node;
  private Tuple2<int[], byte[]> block;
  private int sequence;
  private boolean owesAnswer;

  TaskRun(TaskRdd rdd, StagePlan plan, TaskPartition task, TaskContext context) {
    this.rdd = rdd;
    this.plan = plan;
    this.task = task;
    this.context = context;
    // A micro-batch's task may give other blocks the second time, and later stages may have read some of the first.
    if (plan.group != null && context.stageAttemptNumber() > 0) {
      throw Failures.last("Shuffled blocks were lost.", new Message("lost").with("origin", rdd.stage));
    }
    try {
      for (var id : plan.archives) ExecutorFolder.unpack(id, plan.payloads.get(id));
      node = NodeProcess.take(plan.nodeArguments, context, plan.group == null ? null : plan.group + " " + task.index());
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
    context.addTaskCompletionListener((TaskCompletionListener) ended -> {
      if (node == null) return;
      // A micro-batch's process is worth keeping after a failed fetch, which comes before it has changed its state.
      if (context.isInterrupted() || (plan.group != null && owesAnswer)) cancel();
      else node.kill();
    });
    var start = new Message("task").with("attempt", context.attemptNumber()).with("partition", task.partition);
    node.send(start.with("cancelFile", node.cancelFile().toString()).attach(plan.setup).attach(task.task));
  }

  @Override
  public boolean hasNext() {
    while (block == null && node != null) handle(node.receive());
    return block != null;
  }

  @Override
  public Tuple2<int[], byte[]> next() {
    if (!hasNext()) throw new NoSuchElementException();
    var next = block;
    block = null;
    return next;
  }

  private void handle(Message message) {
    owesAnswer = QUESTIONS.contains(message.type());
    switch (message.type()) {
      case "block":
        block = new Tuple2<>(new int[] {message.number("bucket"), task.partition, sequence++}, message.parts.get(0));
        break;
      case "read":
        node.send(read(message.number("cursor"), message.number("input")));
        break;
      case "fetch":
        var payload = plan.payloads.get(message.text("id"));
        node.send(payload == null ? new Message("payload") : new Message("payload").attach(payload.value()));
        break;
      case "book":
        node.send(new Message("booked").with("wait", TimeLines.ask(message)));
        break;
      case "success":
        if (message.flag("exiting")) node.kill();
        release();
        plan.reports.add(signed(message).bytes());
        break;
      case "failure":
        if (message.flag("exiting")) node.kill();
        release();
        if (context.isInterrupted()) throw new TaskKilledException("cancelled");
        var summary = message.text("summary");
        signed(message);
        throw message.flag("hopeless") ? Failures.last(summary, message) : Failures.retried(summary, message);
      default:
        throw new IllegalStateException("Unknown message " + message.type());
    }
    owesAnswer = false;
  }

  /** Spark has stopped pulling blocks, but Node is still in the task. Waiting for its end lets the process be kept. */
  private void cancel() {
    node.cancel();
    while (true) {
      if (owesAnswer) node.send(new Message("cancelled"));
      var message = node.receive();
      owesAnswer = QUESTIONS.contains(message.type());
      if (message.flag("exiting")) node.kill();
      if (message.type().equals("success") || message.type().equals("failure")) break;
    }
    release();
  }

  private Message read(int cursor, int input) {
    var blocks = cursors.computeIfAbsent(cursor, unused -> rdd.read(task.inputs[input], context));
    var batch = new Message("blocks");
    for (long bytes = 0; bytes < BATCH_BYTES && blocks.hasNext(); ) {
      var next = blocks.next()._2();
      batch.attach(next);
      bytes += next.length;
    }
    boolean more = blocks.hasNext();
    if (!more) cursors.remove(cursor);
    return batch.with("more", more);
  }

  private void release() {
    node.release();
    node = null;
    cursors.clear();
  }

  private Message signed(Message message) {
    return message
        .with("stage", rdd.stage)
        .with("name", rdd.title)
        .with("partition", task.partition)
        .with("attempt", context.attemptNumber())
        .with("executor", SparkEnv.get().executorId());
  }
}

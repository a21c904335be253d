package threadfold;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.apache.spark.SparkEnv;

/** Runs a stream's micro-batch: a chain of stages, each of which reads a shuffle of every earlier one. */
final class MicroBatchRun extends JobRun {
  private final List<BlockSource> shuffles = new ArrayList<>();

  MicroBatchRun(Bridge bridge, Message request) {
    super(bridge, request);
  }

  @Override
  protected void compute() throws Exception {
    var group = request.text("group");
    var title = request.text("name");
    bridge.spark.setJobGroup("threadfold stream " + group, title);
    var plan = new StagePlan(bridge, request);
    if (request.flag("isLast")) bridge.microBatches.remove(group);
    else bridge.microBatches.put(group, plan);

    var locations = locations(request.texts("executors"));
    var widths = request.header.get("widths");
    TaskRdd rdd = null;
    for (int step = 0, number = 0; step < widths.size(); step++) {
      var tasks = new TaskPartition[widths.get(step).asInt()];
      for (int subtask = 0; subtask < tasks.length; subtask++, number++) {
        var inputs = new TaskPartition.Input[step];
        for (int from = 0; from < step; from++) {
          int bucket = (step - from - 1) * locations.length + subtask;
          inputs[from] = new TaskPartition.Input(from, shuffles.get(from).rdd.partitions()[bucket]);
        }
        tasks[subtask] = new TaskPartition(subtask, number, request.parts.get(number + 1), inputs);
        tasks[subtask].location = locations[subtask];
      }
      rdd = new TaskRdd(bridge.spark.sc(), stage, title, plan, shuffles, tasks);
      tasksByRdd.put(rdd.id(), tasks);
      int laterStages = widths.size() - step - 1;
      if (laterStages > 0) shuffles.add(BlockSource.shuffled(rdd, laterStages * locations.length));
    }
    await(rdd);
  }

  /** Spark would remove the shuffles only after a garbage collection, which a small driver may not need for hours. */
  @Override
  protected void cleanUp() {
    if (!shuffles.isEmpty()) shuffles.get(shuffles.size() - 1).rdd.cleanShuffleDependencies(false);
  }

  /**
   * Where each subtask should run. It stays on the executor that has its state in memory, unless that is gone or has
   * more than its share. So a new executor takes over some subtasks at the next batch.
   */
  private String[] locations(List<String> last) {
    var hosts = new TreeMap<String, String>();
    var managers = SparkEnv.get().blockManager().master().getMemoryStatus().keysIterator();
    Scala.toJava(managers).forEachRemaining(manager -> {
      if (!manager.isDriver()) hosts.put(manager.executorId(), manager.host());
    });
    var chosen = new String[last.size()];
    if (hosts.isEmpty()) return chosen;
    int share = (last.size() + hosts.size() - 1) / hosts.size();
    Map<String, Integer> loads = new HashMap<>();
    Comparator<String> byLoad = Comparator.comparing(executor -> loads.getOrDefault(executor, 0));
    for (int subtask = 0; subtask < chosen.length; subtask++) {
      var executor = last.get(subtask);
      boolean stays = hosts.containsKey(executor) && loads.getOrDefault(executor, 0) < share;
      // The last micro-batch ends the processes, wherever they are.
      if (!stays && !(request.flag("isLast") && hosts.containsKey(executor))) continue;
      chosen[subtask] = executor;
      loads.merge(executor, 1, Integer::sum);
    }
    for (int subtask = 0; subtask < chosen.length; subtask++) {
      if (chosen[subtask] == null) {
        chosen[subtask] = hosts.keySet().stream().min(byLoad).orElseThrow();
        loads.merge(chosen[subtask], 1, Integer::sum);
      }
      chosen[subtask] = "executor_" + hosts.get(chosen[subtask]) + "_" + chosen[subtask];
    }
    return chosen;
  }
}

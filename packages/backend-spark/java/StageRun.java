package threadfold;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.ArrayList;
import java.util.List;
import org.apache.spark.storage.StorageLevel;

/** Runs one stage of a batch job. */
final class StageRun extends JobRun {
  private final TaskPartition[] tasks;
  private final List<BlockSource> sources = new ArrayList<>();

  /** Takes hold of the input at once, because the driver's next message may release it. */
  StageRun(Bridge bridge, Message request) {
    super(bridge, request);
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
  protected void compute() throws Exception {
    var spark = bridge.spark;
    var title = request.text("name");
    spark.setJobGroup("threadfold job " + request.number("job"), title);
    var rdd = new TaskRdd(spark.sc(), stage, title, new StagePlan(bridge, request), sources, tasks);
    tasksByRdd.put(rdd.id(), tasks);

    var keep = request.text("keep");
    var output = keep.equals("shuffle") ? BlockSource.shuffled(rdd, request.number("buckets")) : new BlockSource(rdd);
    if (keep.equals("memory")) rdd.persist(StorageLevel.MEMORY_AND_DISK());
    if (keep.equals("disk")) rdd.persist(StorageLevel.DISK_ONLY());
    if (!keep.equals("nothing")) bridge.stored.put(stage, output);
    await(keep.equals("shuffle") ? TaskRdd.after(rdd, output) : rdd);
    if (request.flag("cut")) rdd.cutLineage();
  }
}

package threadfold;

import java.io.IOException;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.storage.StorageLevel;

/** The Spark application that spark-submit starts. It runs the stages that the Node driver sends, until that ends. */
public final class Bridge {
  private static final long STOP_MILLIS = 10_000;
  private static volatile Bridge started;

  final JavaSparkContext spark;
  final Reports reports = new Reports();
  final Payloads payloads;
  final Map<Integer, JobRun> running = new ConcurrentHashMap<>();
  /** The output of finished stages, by stage. Spark's cleaner removes a shuffle that nothing refers to any more. */
  final Map<Integer, BlockSource> stored = new ConcurrentHashMap<>();
  /** The plan of each group's latest micro-batch, so that Spark's cleaner keeps the broadcasts for the next. */
  final Map<String, StagePlan> microBatches = new ConcurrentHashMap<>();

  private Bridge() {
    var conf = new SparkConf()
        // Results are passed on as they arrive, and the Node driver has a limit of its own.
        .setIfMissing("spark.driver.maxResultSize", "0")
        // An object stream keeps all that it wrote since its last reset, and here each object is a whole block.
        .setIfMissing("spark.serializer.objectStreamReset", "4")
        .set("spark.ui.showConsoleProgress", "false");
    spark = new JavaSparkContext(conf);
    payloads = new Payloads(spark);
    spark.sc().register(reports);
    TimeLines.serve();
    spark.sc().addSparkListener(new TaskEvents(running));
    if (!conf.getBoolean("spark.threadfold.log", false)) spark.setLogLevel("WARN");
  }

  public static void main(String[] args) throws InterruptedException {
    // Listening from the start notices a driver that dies while Spark is still connecting.
    var listener = new Thread(Bridge::listen, "threadfold driver");
    listener.start();
    try {
      started = new Bridge();
    } catch (Throwable error) {
      Driver.send(new Message("unable").with("reason", String.valueOf(error)));
      exit();
    }
    Driver.send(new Message("ready"));
    listener.join();
  }

  private static void listen() {
    try {
      while (true) {
        var message = Driver.receive();
        started.handle(message);
      }
    } catch (IOException closed) {
      // This is how the driver says stop, whether it means to or was killed.
    } catch (RuntimeException | Error error) {
      error.printStackTrace();
    }
    exit();
  }

  private void handle(Message message) {
    int stage = message.number("stage");
    switch (message.type()) {
      case "run":
      case "microBatch":
        var run = message.type().equals("run") ? new StageRun(this, message) : new MicroBatchRun(this, message);
        running.put(stage, run);
        daemon("threadfold stage " + stage, run);
        break;
      case "cancel":
        var cancelled = running.get(stage);
        if (cancelled != null) cancelled.cancel();
        break;
      case "payload":
        payloads.supply(message.text("id"), message.parts.get(0));
        break;
      case "release":
        var source = stored.remove(stage);
        if (source != null && !source.rdd.getStorageLevel().equals(StorageLevel.NONE())) source.rdd.unpersist(false);
        break;
      default:
        throw new IllegalArgumentException("Unknown message " + message.type());
    }
  }

  /** Spark stops in its shutdown hook, which gets only so long. */
  static void exit() {
    daemon("threadfold deadline", () -> {
      try {
        Thread.sleep(STOP_MILLIS);
      } catch (InterruptedException early) {
        Thread.currentThread().interrupt();
      }
      ProcessHandle.current().descendants().forEach(ProcessHandle::destroyForcibly);
      Runtime.getRuntime().halt(1);
    });
    System.exit(0);
  }

  static Thread daemon(String name, Runnable work) {
    var thread = new Thread(work, name);
    thread.setDaemon(true);
    thread.start();
    return thread;
  }
}

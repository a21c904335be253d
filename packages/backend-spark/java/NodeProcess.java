package threadfold;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.apache.spark.SparkEnv;
import org.apache.spark.TaskContext;

/** A Node process on an executor. It runs one task at a time, and is kept for the next with its compiled code. */
final class NodeProcess {
  private static final Deque<NodeProcess> IDLE = new ConcurrentLinkedDeque<>();
  /** The idle processes of micro-batches, by their group and subtask. */
  private static final Map<String, NodeProcess> RESIDENT = new ConcurrentHashMap<>();
  /** A subtask that moves to another executor leaves its process behind, which ends after this long unused. */
  private static final long RESIDENT_NANOS = TimeUnit.MINUTES.toNanos(10);
  /** Moves the pipes to descriptors 3 and 4, out of reach of whatever the user's code reads or prints. */
  private static final String LAUNCH = "exec \"$@\" 3<&0 4>&1 </dev/null >&2";
  private static final int KEPT_OUTPUT = 8000;
  /** Exit codes from here on stand for signals. */
  private static final int KILLED = 128;
  private static final long WATCH_MILLIS = 50;
  /** A cancelled task gets this long to stop and clean up. After that the process is ended. */
  private static final long GRACE_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final long LAST_WORDS_MILLIS = 2000;

  private final String program = SparkEnv.get().conf().get("spark.threadfold.node", "node");
  private final Path scratch = ExecutorFolder.newScratch();
  private final StringBuffer output = new StringBuffer();
  private final Process process;
  private final DataInputStream in;
  private final DataOutputStream out;
  private final Thread logger;
  private TaskContext user;
  private long tasksGiven;
  /** When the present task was cancelled, or null. */
  private Long cancelledAt;
  private boolean ready;
  /** Null unless it belongs to a subtask of a micro-batch. */
  private String owner;
  private long releasedAt;

  private NodeProcess(List<String> arguments) throws IOException {
    var command = new ArrayList<>(List.of("/bin/sh", "-c", LAUNCH, "threadfold", program));
    command.addAll(arguments.subList(0, arguments.size() - 1));
    command.add(ExecutorFolder.packages().resolve(arguments.get(arguments.size() - 1)).toString());
    command.addAll(List.of(ExecutorFolder.packages().toString(), scratch.toString()));
    command.add(String.valueOf(ProcessHandle.current().pid()));
    process = new ProcessBuilder(command).start();
    in = new DataInputStream(process.getInputStream());
    out = new DataOutputStream(process.getOutputStream());
    logger = Bridge.daemon("threadfold node log", this::log);
    Bridge.daemon("threadfold node watch", this::watch);
  }

  /** With an `owner`, it is the process that ran that owner's last task here, or else a new one. */
  static NodeProcess take(List<String> arguments, TaskContext user, String owner) throws IOException {
    NodeProcess node;
    do node = owner == null ? IDLE.pollFirst() : RESIDENT.remove(owner);
    while (node != null && !node.process.isAlive());
    if (node == null) node = new NodeProcess(arguments);
    synchronized (node) {
      node.user = user;
      node.owner = owner;
      node.tasksGiven++;
    }
    return node;
  }

  synchronized void release() {
    if (cancelledAt != null) cancelFile().toFile().delete();
    cancelledAt = null;
    user = null;
    output.setLength(0);
    releasedAt = System.nanoTime();
    if (!process.isAlive()) return;
    if (owner == null) IDLE.addFirst(this);
    else if (RESIDENT.putIfAbsent(owner, this) != null) kill();
  }

  /** A busy Node reads no message, so a thread of its own looks for this file instead. Each task has another. */
  synchronized Path cancelFile() {
    return scratch.resolve("cancel-" + tasksGiven);
  }

  /** Asks the present task to stop at its next check. */
  synchronized void cancel() {
    if (cancelledAt != null) return;
    cancelledAt = System.nanoTime();
    try {
      Files.createDirectories(scratch);
      Files.createFile(cancelFile());
    } catch (IOException unwritable) {
      kill();
    }
  }

  void send(Message message) {
    try {
      message.write(out);
    } catch (IOException dead) {
      // The next receive says how it died.
    }
  }

  /** The death of the process comes as a failure, like any other. */
  Message receive() {
    try {
      var message = Message.read(in);
      if (!message.type().equals("ready")) return message;
      ready = true;
      return receive();
    } catch (IOException dead) {
      return obituary();
    }
  }

  private Message obituary() {
    try {
      if (!process.waitFor(LAST_WORDS_MILLIS, TimeUnit.MILLISECONDS)) kill();
      logger.join(LAST_WORDS_MILLIS);
    } catch (InterruptedException cancelled) {
      kill();
      Thread.currentThread().interrupt();
    }
    int code = process.onExit().join().exitValue();
    return new Message("failure")
        .with("summary", "Node exited with code " + code)
        .with("hopeless", !ready && code < KILLED)
        .with("exit", Map.of("code", code, "ready", ready, "program", program, "output", output.toString()));
  }

  /** Ends it even in an endless loop, with the programs that it started. */
  void kill() {
    var descendants = process.descendants().collect(Collectors.toList());
    process.toHandle().destroyForcibly();
    descendants.forEach(ProcessHandle::destroyForcibly);
    process.onExit().join();
  }

  /** Nothing interrupts a thread that reads a pipe, so a task is cancelled from here. */
  private void watch() {
    try {
      while (!process.waitFor(WATCH_MILLIS, TimeUnit.MILLISECONDS)) {
        synchronized (this) {
          boolean isAbandoned = owner != null && user == null && System.nanoTime() - releasedAt > RESIDENT_NANOS;
          if (isAbandoned && RESIDENT.remove(owner, this)) kill();
          if (user != null && user.isInterrupted()) cancel();
          if (cancelledAt != null && System.nanoTime() - cancelledAt > GRACE_NANOS) kill();
        }
      }
    } catch (InterruptedException stopping) {
      kill();
    }
    ExecutorFolder.remove(scratch);
  }

  private void log() {
    try (var reader = new InputStreamReader(process.getErrorStream(), StandardCharsets.UTF_8)) {
      var chunk = new char[KEPT_OUTPUT];
      for (int count; (count = reader.read(chunk)) >= 0; ) {
        System.err.print(new String(chunk, 0, count));
        synchronized (output) {
          output.append(chunk, 0, count).delete(0, Math.max(0, output.length() - KEPT_OUTPUT));
        }
      }
    } catch (IOException closed) {
      // The process has ended.
    }
  }
}

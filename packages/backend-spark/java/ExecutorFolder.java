package threadfold;

import java.io.ByteArrayInputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Comparator;
import java.util.HashSet;
import java.util.Set;
import java.util.UUID;
import org.apache.spark.SparkEnv;
import org.apache.spark.broadcast.Broadcast;

/** An executor's private folder, for shipped packages and spill files. It goes when the executor does. */
final class ExecutorFolder {
  private static final Path ROOT = create();
  private static final Set<String> UNPACKED = new HashSet<>();

  private ExecutorFolder() {}

  static Path packages() {
    return ROOT.resolve("packages");
  }

  static Path newScratch() {
    return ROOT.resolve("scratch-" + UUID.randomUUID());
  }

  /** An archive is a run of messages, one for each file or link. */
  static synchronized void unpack(String id, Broadcast<byte[]> archive) throws IOException {
    if (UNPACKED.contains(id)) return;
    var in = new DataInputStream(new ByteArrayInputStream(archive.value()));
    while (in.available() > 0) {
      var entry = Message.read(in);
      var path = packages().resolve(entry.text("path"));
      Files.createDirectories(path.getParent());
      Files.deleteIfExists(path);
      if (entry.type().equals("link")) Files.createSymbolicLink(path, Path.of(entry.text("target")));
      else Files.write(path, entry.parts.get(0));
      if (entry.flag("executable")) Files.setPosixFilePermissions(path, PosixFilePermissions.fromString("rwx------"));
    }
    UNPACKED.add(id);
  }

  static void remove(Path folder) {
    try (var paths = Files.walk(folder)) {
      paths.sorted(Comparator.reverseOrder()).forEach(path -> path.toFile().delete());
    } catch (IOException | UncheckedIOException gone) {
      // It was never made, or the cluster manager has removed it.
    }
  }

  private static Path create() {
    try {
      var root = Files.createTempDirectory(Files.createDirectories(Path.of(localDisk())), "threadfold-").toRealPath();
      Runtime.getRuntime().addShutdownHook(new Thread(() -> remove(root)));
      return root;
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  /** Where Spark keeps its shuffle files: as YARN, a standalone worker or Kubernetes says, or else as configured. */
  private static String localDisk() {
    for (var variable : new String[] {"LOCAL_DIRS", "SPARK_EXECUTOR_DIRS", "SPARK_LOCAL_DIRS"}) {
      var folders = System.getenv(variable);
      if (folders != null && !folders.isEmpty()) return folders.split("[,:]")[0];
    }
    return SparkEnv.get().conf().get("spark.local.dir", System.getProperty("java.io.tmpdir")).split(",")[0];
  }
}

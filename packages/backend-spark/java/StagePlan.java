package threadfold;

import java.io.Serializable;
import java.util.ArrayList;
import java.util.HashMap;
import org.apache.spark.broadcast.Broadcast;

/** What all tasks of a stage share. */
final class StagePlan implements Serializable {
  private static final long serialVersionUID = 1;

  /** For the Node process, which alone can read it. */
  final byte[] setup;
  final HashMap<String, Broadcast<byte[]>> payloads;
  /** The payloads to unpack before a task starts. */
  final ArrayList<String> archives;
  /** Node's arguments, with the script last, as a path within the unpacked archives. */
  final ArrayList<String> nodeArguments;
  final Reports reports;
  /** Null unless the tasks are those of a micro-batch. */
  final String group;

  StagePlan(Bridge bridge, Message request) {
    setup = request.parts.get(0);
    archives = request.texts("archives");
    nodeArguments = request.texts("nodeArguments");
    reports = bridge.reports;
    group = request.header.has("group") ? request.text("group") : null;
    var ids = request.texts("payloads");
    ids.addAll(archives);
    payloads = bridge.payloads.broadcast(request.number("stage"), ids);
  }
}

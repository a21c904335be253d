package threadfold;

import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;

/** The user's Node process. Standard input is a socket to it, used both ways, so no log line can get in between. */
final class Driver {
  private static final DataInputStream IN =
      new DataInputStream(new BufferedInputStream(new FileInputStream(FileDescriptor.in)));
  private static final DataOutputStream OUT =
      new DataOutputStream(new BufferedOutputStream(new FileOutputStream(FileDescriptor.in)));

  private Driver() {}

  static Message receive() throws IOException {
    return Message.read(IN);
  }

  static synchronized void send(Message message) {
    try {
      message.write(OUT);
    } catch (IOException gone) {
      // The thread that receives sees the same, and ends the application.
    }
  }
}

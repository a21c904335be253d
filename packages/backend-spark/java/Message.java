package threadfold;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;

/** A JSON header and runs of opaque bytes. protocol.ts lists the messages, and frames.ts has their layout. */
final class Message {
  private static final ObjectMapper JSON = new ObjectMapper();

  final ObjectNode header;
  final List<byte[]> parts;

  Message(String type) {
    this(JSON.createObjectNode().put("type", type), new ArrayList<>());
  }

  private Message(ObjectNode header, List<byte[]> parts) {
    this.header = header;
    this.parts = parts;
  }

  String type() {
    return text("type");
  }

  String text(String name) {
    return header.path(name).asText();
  }

  int number(String name) {
    return header.path(name).asInt();
  }

  boolean flag(String name) {
    return header.path(name).asBoolean();
  }

  ArrayList<String> texts(String name) {
    var texts = new ArrayList<String>();
    header.path(name).forEach(item -> texts.add(item.asText()));
    return texts;
  }

  Message with(String name, Object value) {
    header.set(name, JSON.valueToTree(value));
    return this;
  }

  Message attach(byte[] part) {
    parts.add(part);
    return this;
  }

  static Message read(DataInputStream in) throws IOException {
    var lengths = new int[in.readInt()];
    for (int i = 0; i < lengths.length; i++) lengths[i] = in.readInt();
    var parts = new ArrayList<byte[]>();
    for (int length : lengths) {
      var part = new byte[length];
      in.readFully(part);
      parts.add(part);
    }
    return new Message((ObjectNode) JSON.readTree(parts.remove(0)), parts);
  }

  void write(DataOutputStream out) throws IOException {
    var all = new ArrayList<>(parts);
    all.add(0, JSON.writeValueAsBytes(header));
    out.writeInt(all.size());
    for (var part : all) out.writeInt(part.length);
    for (var part : all) out.write(part);
    out.flush();
  }

  static Message of(byte[] bytes) {
    try {
      return read(new DataInputStream(new ByteArrayInputStream(bytes)));
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  byte[] bytes() {
    var bytes = new ByteArrayOutputStream();
    try {
      write(new DataOutputStream(bytes));
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
    return bytes.toByteArray();
  }
}

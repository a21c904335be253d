import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.serialization.AbstractDeserializationSchema;
import org.apache.flink.api.common.serialization.SerializationSchema;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchema;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectReader;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectWriter;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** The program `copy` of src/programs/kafka.ts. Arguments: the broker, the two topics, and a folder for checkpoints. */
public class KafkaCopy {
  public static class Event {
    public int key;
    public long time;
    public int value;
  }

  static final ObjectReader READER = new ObjectMapper().readerFor(Event.class);
  static final ObjectWriter WRITER = new ObjectMapper().writerFor(Event.class);

  static class Parse extends AbstractDeserializationSchema<Event> {
    public Event deserialize(byte[] bytes) throws IOException {
      if (Windows.firstEventAt.get() == 0) Windows.firstEventAt.compareAndSet(0, System.nanoTime());
      return READER.readValue(bytes);
    }
  }

  static class Key implements SerializationSchema<Event> {
    public byte[] serialize(Event event) {
      return Integer.toString(event.key).getBytes();
    }
  }

  static class Json implements SerializationSchema<Event> {
    public byte[] serialize(Event event) {
      try {
        return WRITER.writeValueAsBytes(event);
      } catch (IOException error) {
        throw new UncheckedIOException(error);
      }
    }
  }

  public static void main(String[] args) throws Exception {
    Configuration settings = Windows.settings();
    settings.setString("execution.checkpointing.dir", Path.of(args[3]).toUri().toString());
    settings.setString("execution.checkpointing.interval", "1s");
    StreamExecutionEnvironment env = Windows.environment(settings);
    KafkaSource<Event> source = KafkaSource.<Event>builder()
        .setBootstrapServers(args[0])
        .setTopics(args[1])
        .setBounded(OffsetsInitializer.latest())
        .setValueOnlyDeserializer(new Parse())
        .setProperty("isolation.level", "read_committed")
        .setProperty("max.poll.records", "10000")
        .build();
    KafkaSink<Event> sink = KafkaSink.<Event>builder()
        .setBootstrapServers(args[0])
        .setRecordSerializer(KafkaRecordSerializationSchema.<Event>builder()
            .setTopic(args[2])
            .setKeySerializationSchema(new Key())
            .setValueSerializationSchema(new Json())
            .build())
        .setDeliveryGuarantee(DeliveryGuarantee.EXACTLY_ONCE)
        .setTransactionalIdPrefix(args[2])
        .setProperty("transaction.timeout.ms", "900000")
        // The producer's default batches of 16 KB would hold Flink back.
        .setProperty("batch.size", "524288")
        .setProperty("linger.ms", "20")
        .build();
    env.fromSource(source, WatermarkStrategy.noWatermarks(), "events")
        .filter(event -> event.value >= 10)
        .map(event -> {
          event.value *= 2;
          return event;
        })
        .returns(Event.class)
        .sinkTo(sink);
    env.execute();
    System.out.printf("{\"answer\":[],\"times\":[%s]}%n", (System.nanoTime() - Windows.firstEventAt.get()) / 1e6);
    System.exit(0);
  }
}
